"""Wire that touches itself, other parts and obstacles, without friction."""
