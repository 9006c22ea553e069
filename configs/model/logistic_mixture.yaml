# A row of loadings for each source of extremes; each column sums to 1.
name: logistic_mixture
loadings: [[0.7, 0.6, 0.1], [0.3, 0.4, 0.9]]
alpha: 0.4  # in (0, 1]
