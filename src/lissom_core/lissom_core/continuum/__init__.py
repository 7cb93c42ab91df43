"""Arms made of constant-curvature sections."""
