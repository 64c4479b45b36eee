"""Vibration about a state: its modes, and its steady response."""
