"""Decides which runs are needed, in what order and for how long, and runs them here or on workers."""
