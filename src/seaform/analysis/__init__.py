"""From an environment and a response to the level reached once in N years."""
