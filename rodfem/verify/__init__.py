"""A result held against closed forms and references."""
