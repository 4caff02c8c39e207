"""Least-squares adjustment of geodetic networks."""
