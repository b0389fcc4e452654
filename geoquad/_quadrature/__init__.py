"""Quadrature rules on scattered sites."""
