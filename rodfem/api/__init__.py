"""The Python interface. `rodfem` itself exports what is public here."""
