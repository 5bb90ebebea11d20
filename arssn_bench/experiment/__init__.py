"""Turns a config into a results folder: plans the runs, tunes and times the solvers, and shares out the jobs."""
