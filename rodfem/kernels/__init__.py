"""numba kernels: arrays in, arrays out; no units, no I/O, no messages."""
