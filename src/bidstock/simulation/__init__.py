"""A policy run through time: on random prices, or on real ones."""
