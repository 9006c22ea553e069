"""Monte Carlo studies: design -> cells -> batches of replications -> store -> summary."""
