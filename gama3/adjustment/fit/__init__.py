"""The least-squares solution: its datum, the iteration, its precision and its tests."""
