"""What one replication does: draw, observe, apply each method, and score its result."""
