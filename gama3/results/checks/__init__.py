"""Checks that run when they are first read: of the control, and of loops."""
