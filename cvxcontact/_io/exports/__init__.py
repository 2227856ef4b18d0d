"""Handing a matrix to other packages."""
