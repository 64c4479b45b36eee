"""The sizing methods of the five sources, each checked by the rod solver."""
