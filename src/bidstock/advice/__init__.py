"""What to do today, in one call."""
