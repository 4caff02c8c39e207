"""Writes results and models to files. ``write`` lists the formats, and says how to add one."""
