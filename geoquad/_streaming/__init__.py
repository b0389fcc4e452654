"""Fits to data that do not fit in memory, on one machine or many."""
