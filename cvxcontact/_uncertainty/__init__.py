"""Many matrices that the inputs allow: drawing them, summing them up, and their file."""
