"""Kernels of the contact solver. No other analysis compiles them."""
