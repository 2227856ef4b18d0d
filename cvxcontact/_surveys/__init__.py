"""Contact diaries: reading them, and tabulating them."""
