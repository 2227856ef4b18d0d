"""What an attribute can be told: forms of homophily, tables of evidence, and how sure they are."""
