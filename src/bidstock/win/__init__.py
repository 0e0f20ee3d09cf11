"""The win curves P(b), and the best bid against a cost (equation 1)."""
