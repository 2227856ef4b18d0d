"""From what users pass to checked arrays and labels: ages, joins, populations and tables."""
