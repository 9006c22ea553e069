"""Each variable's own distribution, in its own units, and the joint distribution of all."""
