"""Least-squares projection onto the dependence functions of spectral measures on a lattice."""
