"""Users' own code: loading it, naming it by what it is made of, calling it and sending it."""
