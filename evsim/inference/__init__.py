"""Uncertainty: resampling from a fit, intervals, tests and checks of the assumptions."""
