"""From a record of sea states to a joint model, with the evidence for it."""
