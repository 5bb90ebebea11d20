"""Reproduce and extend the experiments of "Nesterov's Acceleration For Approximate Newton"."""

__version__ = "0.1.0"
