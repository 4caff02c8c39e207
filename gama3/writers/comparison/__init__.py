"""The reports of a comparison of epochs. Each reads a ``Series``."""
