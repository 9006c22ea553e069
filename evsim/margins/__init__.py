"""Each variable's own law, in its own units, and the joint law of all."""
