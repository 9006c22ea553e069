name: discrete_spectral
atoms: [[0.5, 0.5, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5]]
masses: [1.0, 1.0, 1.0]  # masses @ atoms is 1 in every coordinate
