"""Parametric families, fitted by the pairwise likelihood of the pseudo-observations."""
