"""Points, lattices and integration rules on the unit simplex."""
