"""Tables as people save them: text, CSV and xlsx."""
