"""Changes the weights to suit the residuals: variance components, and the robust estimate."""
