"""Confidence intervals: one rule, and its use for coefficients and for probabilities."""
