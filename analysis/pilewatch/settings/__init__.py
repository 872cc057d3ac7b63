"""The tables of a pile file, other than those of the pile itself."""
