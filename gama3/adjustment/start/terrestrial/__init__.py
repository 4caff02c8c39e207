"""Start values from angles, distances and levelling, by the classical constructions."""
