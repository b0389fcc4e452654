"""The base classes of `Expansion`, one for each group of methods."""
