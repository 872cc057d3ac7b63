"""The logger. Its interface is the `pilewatch-edge` command and the file edge.toml."""
