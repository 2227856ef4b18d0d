"""Why no matrix meets the demands, and what would work."""
