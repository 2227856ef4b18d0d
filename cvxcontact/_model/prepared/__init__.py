"""Many solves of one base and one attribute, in NumPy or in JAX."""
