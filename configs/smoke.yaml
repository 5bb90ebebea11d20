# A check of the installation, on tiny subsets: both problems, dense and sparse, and the paper's four solvers.
problem: [logistic, ridge]
datasets:
  - {name: digits-small, source: digits, rows: 200, features: 60}
  - {name: rcv1-standin, rows: 300, features: 500}
lambda: 1/n
sample_size: 10%
solvers: [arssn, rssn, agd, svrg]
stop: {suboptimality: 1e-8, seconds: 0.2}
