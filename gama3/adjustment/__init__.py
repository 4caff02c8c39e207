"""From a model to a result: start values, iteration, screening and statistics."""
