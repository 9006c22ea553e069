"""Methods in R: one R process for each worker, and the values that pass to it and back."""
