# A parameter given as a list is swept: here ARSSN's momentum, at two sample sizes and over three seeds.
problem: ridge
datasets: {name: digits-pixels, source: digits, features: 60}
lambda: 100
sample_size: [2%, 10%]
solvers:
  - {name: arssn, gamma: 2, momentum: [0, 0.5, 0.8]}
seeds: [0, 1, 2]
stop: {suboptimality: 1e-8, seconds: 1}
