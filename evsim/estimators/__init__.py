"""Ranks, and the pilot estimators of A that are computed from them."""
