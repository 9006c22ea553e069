"""The paper's projection: one quadratic program over a lattice of atoms, and its solvers."""
