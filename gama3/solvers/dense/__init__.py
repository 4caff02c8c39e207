"""The three algorithms that work on full matrices, for small or badly conditioned problems."""
