"""The host: collector, archive and the `pilewatch` command."""
