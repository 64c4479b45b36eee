"""States in, numbers out: quantities, stress, tables and typed warnings."""
