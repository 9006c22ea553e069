# Not max-stable: its maxima tend to the logistic model with alpha = 1 / beta.
name: outer_power_clayton
theta: 1.0  # positive; the larger, the further from that limit
beta: 2.0  # at least 1
dim: 3
