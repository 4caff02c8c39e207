"""What was estimated beside the coordinates: parameters and velocities."""
