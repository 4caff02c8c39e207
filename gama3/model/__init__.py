"""What is to be adjusted: points, observations and their covariances."""
