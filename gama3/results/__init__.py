"""What an adjustment gives to its user: coordinates, residuals, their analysis and warnings."""
