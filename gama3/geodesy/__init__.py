"""Ellipsoids, frames and horizons, angle notation, geoid grids and reference systems."""
