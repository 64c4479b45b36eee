"""The case file: text, units, expressions, materials, and errors with their place."""
