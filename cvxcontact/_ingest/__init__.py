"""All guessing at other people's files and tables: cells, headers, roles, totals and layouts."""
