"""From files to a model, one module a format."""
