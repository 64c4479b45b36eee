"""Small deflection: one exact force-based element for each piece of rod."""
