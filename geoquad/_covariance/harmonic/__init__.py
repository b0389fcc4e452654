"""Collocation of a potential field, with a covariance that is harmonic in both its points."""
