"""Curves, sections, and the shapes built from them."""
