"""Linear least squares. Knows no geodesy."""
