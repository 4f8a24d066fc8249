"""Environmental contours, and the sea states and responses that are read from them."""
