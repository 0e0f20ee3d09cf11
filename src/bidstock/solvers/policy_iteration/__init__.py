"""Policy iteration, for values that need not be concave. `iteration.py` has the algorithm."""
