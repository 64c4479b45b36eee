"""A case for other programs: solver decks, and geometry."""
