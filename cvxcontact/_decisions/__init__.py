"""Plans for doses and for contacts: the problems, then the methods, then the check."""
