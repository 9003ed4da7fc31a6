"""Argument checks, immutable values and plots, for all the other packages."""
