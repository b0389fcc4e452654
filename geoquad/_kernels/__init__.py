"""Numba kernels. They take arrays, check nothing and never raise."""
