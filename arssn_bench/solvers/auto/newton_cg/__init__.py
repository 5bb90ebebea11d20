"""Newton-CG in plain NumPy and SciPy, for many classes and for fits that can't wait for a compile."""
