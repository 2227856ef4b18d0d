"""Activity that is fitted to the outcome of an epidemic."""
