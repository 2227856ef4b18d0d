"""The conditions, the objectives and the check of every result."""
