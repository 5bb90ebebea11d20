"""From a config to a results folder: the plan, tuning, the timed loop and the executors."""
