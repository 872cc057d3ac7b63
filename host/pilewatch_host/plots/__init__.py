"""Pictures. Importing this package loads matplotlib, so commands do it only when asked to plot."""
