plugins: [in_units.py]
scenario:
  name: network
  options: {shape: 0.1, spread: 0.15}
  sweep:
    law: ["logistic 0.25, p = 2", "logistic 0.6, p = 6", "storms of three sizes, p = 15", "logistic 0.65, p = 50"]
n: 40
methods: [with_margins]
scores: [network_limits]
reps: 200
seed: 2024
