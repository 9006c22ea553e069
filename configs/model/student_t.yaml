# Not max-stable: its maxima tend to the extremal-t model.
name: student_t
corr: 0.7  # of every pair, or a matrix
df: 3.0
dim: null  # that of the matrix, or else 3
