"""Gauss coefficients, and the field that they describe."""
