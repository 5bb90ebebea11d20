"""Other projects' solvers, set to minimize our objective."""
