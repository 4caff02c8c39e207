"""Finds outliers and takes them out: gross absolute terms, and data snooping."""
