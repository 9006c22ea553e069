"""The paper's theory, computed: each script writes a figure and checks that can fail."""
