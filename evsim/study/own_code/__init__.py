"""Users' own code: loading it, identifying it, sending it to workers and guarding it."""
