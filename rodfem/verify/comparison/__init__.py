"""Another program's result, node by node against the rod."""
