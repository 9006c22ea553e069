plugins: [in_units.py]
scenario:
  name: tide_gauge
  sweep:
    shape: [-0.1, 0.05, 0.2]
    fault: [none, a zero, a storm, a sentinel]
n: [35, 80]
methods: [screened]
scores: [blame]
reps: 500
seed: 1988
