"""The paper's limit laws and lemmas."""
