"""The reader of tenders. `read.py` runs its steps, each of which has a file of its own."""
