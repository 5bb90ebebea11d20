# The four ways to solve for the step, at one γ. The iterative two stop at a residual of 0.1‖g‖.
problem: logistic
datasets: digits
lambda: 0.01/n
sample_size: 5%
solvers:
  - {name: arssn, momentum: paper, gamma: 1, subsolver: [woodbury, cg, pcg, direct]}
stop: {suboptimality: 1e-8, seconds: 20}
