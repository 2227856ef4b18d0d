"""From a table to numbers by group: populations and prevalences."""
