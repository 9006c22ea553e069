# Tawn's general form. Columns count from 0, and each column's weights sum to 1.
name: asymmetric_logistic
blocks:
  - {columns: [0, 1], weights: [0.7, 0.5], alpha: 0.3}
  - {columns: [0, 1, 2], weights: [0.3, 0.5, 1.0], alpha: 0.7}
