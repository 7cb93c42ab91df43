"""What every Lissom node shares."""
