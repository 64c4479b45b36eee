"""Solving a model, and what follows from the solution."""
