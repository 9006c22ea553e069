plugins: [places.py]
scenario:
  name: in_space
  options: {dim: 20}
  sweep:
    kind: [Brown-Resnick, storms, river of shocks, "smooth river, places at random"]
n: 50
methods: [analysed]
scores: [held]
reps: 150
seed: 2008
