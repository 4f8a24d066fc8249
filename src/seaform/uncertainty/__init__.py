"""How well a record determines a fitted model, and all that follows from it."""
