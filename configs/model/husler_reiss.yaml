name: husler_reiss
variogram: 2.0  # of every pair, or a matrix
dim: null  # that of the matrix, or else 3
