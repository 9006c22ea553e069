"""Projections without a lattice: free atoms, and smooth mixtures of logistic models."""
