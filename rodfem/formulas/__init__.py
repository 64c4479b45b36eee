"""Closed forms, as plain numpy functions. They never call the solver that they check."""
