# How much the damping matters: a fixed α, and α = γ‖B‖²_F/|S|, which follows the curvature as it falls.
problem: logistic
datasets: digits
lambda: 0.01/n
sample_size: 5%
solvers:
  - {name: arssn, label: Fixed α, momentum: paper, alpha: [0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3]}
  - {name: arssn, label: Scaled α, momentum: paper, gamma: [0.03, 0.1, 0.3, 1, 3, 10, 30]}
seeds: [0, 1, 2]
stop: {suboptimality: 1e-8, seconds: 2}
