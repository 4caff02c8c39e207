"""Checks that run when they are first read: of the control, of loops, and for likely causes."""
