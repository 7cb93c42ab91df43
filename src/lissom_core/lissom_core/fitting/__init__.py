"""Fit a robot file to measurements: its geometry, a correction of the tip, and its dynamics."""
