"""Transforms between harmonic coefficients and values."""
