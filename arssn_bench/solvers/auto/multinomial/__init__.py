"""Multinomial logistic regression by Newton's method, in plain NumPy and SciPy. Start reading at newton.py."""
