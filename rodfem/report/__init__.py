"""Results for people: terminal, notebook, JSON and the 3-D viewer."""
