name: logistic
alpha: 0.5  # in (0, 1]; 1 is independence
dim: 3
