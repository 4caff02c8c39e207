"""Start values: approximate coordinates and orientations, derived from the observations."""
