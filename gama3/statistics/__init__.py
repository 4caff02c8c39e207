"""Distributions, critical values and error ellipses. Nothing here knows of networks."""
