"""Results for other programs to read: JSON, CSV, GeoJSON and SINEX."""
