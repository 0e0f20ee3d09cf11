"""A model as plain arrays with plain names, and the arithmetic that all parts share."""
