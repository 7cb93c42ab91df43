"""Virtual devices on pseudo-terminals, which put the simulated arm behind the real drivers."""
