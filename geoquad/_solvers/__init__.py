"""Iterative solvers and their preconditioners, for operators of any origin."""
