"""What is computed from finished coordinates, such as the transformation between two sets."""
