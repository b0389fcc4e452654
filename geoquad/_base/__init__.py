"""Errors, input checks, memory limits and progress: what every layer needs."""
