"""What is computed from finished coordinates, such as a transformation or a movement."""
