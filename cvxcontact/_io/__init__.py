"""The public readers and writers, built-in data, and other packages' types."""
