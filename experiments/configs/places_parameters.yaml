plugins: [places.py]
scenario:
  name: in_space
  options: {dim: 12}
  sweep: {kind: [Brown-Resnick, Brown-Resnick with a nugget]}
n: 50
methods: [brown_resnick_limits]
scores: [parameters_held]
reps: 200
seed: 2009
