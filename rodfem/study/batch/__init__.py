"""Linear designs in bulk, with no Python work for each."""
