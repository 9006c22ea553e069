"""Uncertainty: resampling from a fit, and the limit theory of the paper."""
