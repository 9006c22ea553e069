# The method was developed on other copulas.
plugins: [in_units.py]
scenario:
  - name: network
    options: {shape: 0.1, spread: 0.15}
    sweep:
      law:
        - logistic 0.25, p = 2
        - stronger shocks of 2 and 1, p = 2
        - Dirichlet, p = 3
        - river of 4 branches, p = 5
        - logistic 0.6, p = 6
        - uneven shocks of 14, 7 and 1, p = 14
  - name: network
    options: {law: "asymmetric logistic, p = 2", spread: 0.05}
    sweep: {shape: [-0.25, 0.35]}
  - name: network
    options: {law: "negative logistic 1.1, p = 3", shape: 0.1, spread: 0.1}
    sweep: {fault: [trend, gaps, censored]}
n: 40
methods: [analysed]
scores: [joint_limits]
reps: 200
seed: 2005
