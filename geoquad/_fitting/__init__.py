"""Spherical-harmonic models, and fitting them to data."""
