"""Encoder, valve and servo drivers, with their wire protocols and firmware."""
