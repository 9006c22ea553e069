"""Extreme-value copulas, one family a file: dependence functions and exact samplers."""
