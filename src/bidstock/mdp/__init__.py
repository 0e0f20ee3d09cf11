"""The model as a plain Markov decision process. `export.py` states it."""
