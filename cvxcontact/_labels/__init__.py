"""Labels of groups, levels and strata: ages, and joining values by label."""
