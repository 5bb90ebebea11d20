"""This package tests the paper's theorems by experiment, on the same solvers that the benchmarks run.

docs/theory.md explains the notation and gives the results.
"""
