"""The model laid out for adjustment: what takes part, its weights, unknowns and equations."""
