"""The version of the distribution, stored with every result."""

__version__ = "0.1.0"
