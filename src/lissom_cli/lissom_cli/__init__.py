"""The `lissom` command."""
