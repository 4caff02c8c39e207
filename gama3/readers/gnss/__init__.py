"""The files in which GNSS software hands over baselines and station coordinates."""
