"""The range of the reproduction number over all meaningful matrices."""
