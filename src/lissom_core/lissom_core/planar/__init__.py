"""Planar chains of rigid links: geometry, inverse kinematics and hobby servos."""
