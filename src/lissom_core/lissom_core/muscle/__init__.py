"""Planar arms turned by antagonistic pneumatic muscles."""
