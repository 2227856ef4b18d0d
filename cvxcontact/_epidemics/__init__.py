"""What a contact matrix implies: epidemics and networks."""
