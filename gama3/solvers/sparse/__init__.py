"""Multifrontal Cholesky factorization, and selected inversion."""
