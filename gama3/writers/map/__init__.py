"""The map of a network, for an SVG file and for the HTML report."""
