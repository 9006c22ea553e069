# The Riemann sum over the closed lattice of step 1/40.
name: paper
refine: 1
