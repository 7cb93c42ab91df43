"""The simulated arm, and virtual serial devices on top of it."""
