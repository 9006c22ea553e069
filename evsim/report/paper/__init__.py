"""Studies against published tables."""
