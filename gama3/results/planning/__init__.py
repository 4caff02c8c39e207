"""What a plan that misses its tolerance should add: the ``candidates``, and the best of them."""
