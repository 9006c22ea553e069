"""Scripts that are more than one config. `make help` lists them."""
