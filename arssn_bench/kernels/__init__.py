"""Compiled passes over dense and CSR matrices: arrays in, arrays out."""
