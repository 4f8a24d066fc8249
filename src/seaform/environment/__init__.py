"""Which sea states occur, and how often."""
