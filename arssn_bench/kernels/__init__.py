"""Passes over dense and CSR matrices, compiled by Numba or left to NumPy. They take arrays and return arrays."""
