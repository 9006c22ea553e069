# The paper's cyclic trivariate form, with theta + phi + psi <= 1.
name: asymmetric_logistic
alpha: 0.5
theta: 0.6
phi: 0.3
psi: 0.0
dim: 3
