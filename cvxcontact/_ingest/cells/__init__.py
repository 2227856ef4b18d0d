"""From the bytes of any kind of file, or from a data frame, to a grid of cells."""
