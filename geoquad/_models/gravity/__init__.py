"""Gravity models, and the normal field from which their anomalies are taken."""
