"""Banded solves, expectations over a lag, and GMRES. They know nothing of the model."""
