"""Many problems at once, on any executor."""
