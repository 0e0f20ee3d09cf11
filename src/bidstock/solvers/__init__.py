"""From a model to its best policy: three solvers, and SB's search."""
