"""Joins what was read from several files into one model, in one frame and at one epoch."""
