"""The solver interface, and a file for each method. A solver knows nothing of clocks, files or F*."""
