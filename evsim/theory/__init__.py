"""The paper's limit distributions and lemmas."""
