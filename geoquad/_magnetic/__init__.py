"""Potential fields: Gauss coefficients, their vectors at any radius, and inversion."""
