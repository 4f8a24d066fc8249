"""The distribution of the largest response within one sea state."""
