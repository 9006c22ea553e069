name: dirichlet
alpha: 1.0  # of every variable, or a list with one for each
dim: null  # the length of the list, or else 3
