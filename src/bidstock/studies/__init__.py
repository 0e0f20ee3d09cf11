"""Many solves or fits side by side: comparisons, sweeps and tests out of sample."""
