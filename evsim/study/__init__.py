"""Monte Carlo studies: design -> cells -> blocks of replications -> store -> summary."""
