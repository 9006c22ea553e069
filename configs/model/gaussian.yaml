# Not max-stable: its maxima tend to independence.
name: gaussian
corr: 0.7  # of every pair, or a matrix
dim: null  # that of the matrix, or else 3
