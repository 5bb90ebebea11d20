"""Compiled passes over dense and CSR matrices. Arrays in, arrays out."""
