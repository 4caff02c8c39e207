"""Reads files of any supported format into one model. ``formats`` says how to add a format."""
