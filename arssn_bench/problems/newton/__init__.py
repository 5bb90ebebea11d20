"""Newton's method: one loop, and the ways to find its direction. The reference optimum and our own solvers share it.

loop.py has the loop. factored.py solves with the exact Hessian, rough.py with a cheaper one, and proximal.py takes an
L1 term. careful.py takes over where the first two fail, and bounds the error that is left.
"""
