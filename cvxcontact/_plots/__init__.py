"""Pictures, on matplotlib. It is slow to import, so each function imports it on first use."""
