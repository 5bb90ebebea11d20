# The paper's ARSSN and RSSN differ in momentum and in sampling at once. This runs all four combinations.
problem: logistic
datasets: digits
lambda: [1/n, 0.01/n]
sample_size: 5%
solvers:
  - {name: arssn, momentum: paper}
  - {name: arssn, label: ARSSN uniform, momentum: paper, sketch: uniform}
  - {name: rssn, label: RSSN row-norm, sketch: row-norm}
  - rssn
seeds: [0, 1, 2]
stop: {suboptimality: 1e-8, seconds: 3}
