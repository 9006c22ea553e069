name: negative_logistic
theta: 1.0  # positive; dependence grows with it
dim: 3
