"""Numba kernels for batches of blocks. Import them inside the function that needs them."""
