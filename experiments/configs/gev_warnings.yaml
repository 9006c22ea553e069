plugins: [in_units.py]
scenario:
  name: network
  options: {shape: 0.1, spread: 0.15}
  sweep:
    law:
      - extremal t, p = 3
      - river of 3 branches, p = 8
      - Brown-Resnick 0.25, p = 24
      - logistic 0.65, p = 50
n: 40
methods: [with_margins]
scores: [network_limits]
reps: 200
seed: 2026
