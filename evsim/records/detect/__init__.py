"""All guessing. It only fills in the options of a `Request`, and says what it was unsure of."""
