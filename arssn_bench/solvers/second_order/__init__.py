"""These are the stochastic Newton methods that ARSSN is raced against.

docs/rivals.md says how each departs from its paper. In the formulas, the data A has n rows and d features. The Hessian
of the objective F is BᵀB + μI, where B is A with each row scaled by the square root of its weighted curvature.
"""
