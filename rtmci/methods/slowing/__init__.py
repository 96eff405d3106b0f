"""Slowing of the resting rhythm: the default method."""
