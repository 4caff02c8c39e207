"""Models and results in the formats of GNU Gama's programs."""
