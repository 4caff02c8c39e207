"""From a result to files, one module a format."""
