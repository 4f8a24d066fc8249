"""The full long-term integral."""
