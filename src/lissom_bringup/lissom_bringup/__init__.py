"""Which nodes an arm needs, and where the shipped files are."""
