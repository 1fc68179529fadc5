"""Spatial search, distances, and the joining of rims, on plain arrays."""
