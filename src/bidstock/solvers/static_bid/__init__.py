"""The search for the best static bid (equation 6). `search.py` has the algorithm."""
