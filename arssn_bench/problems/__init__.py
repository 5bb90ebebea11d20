"""The functions that solvers minimize, and the reference optimum against which runs are measured."""
