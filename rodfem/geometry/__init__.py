"""Curves, section axes, and the shapes built from them."""
