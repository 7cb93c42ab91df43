"""Scenes of obstacles, and the poses and motions that keep an arm clear of them."""
