"""The best decisions against any values: the one operator, and the four strategies."""
