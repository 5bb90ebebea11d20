# The paper's ridge experiment on digits.
problem: ridge
datasets: digits
lambda: 1
sample_size: [1%, 5%, 10%]
solvers: [arssn, rssn]
seeds: [0, 1]
stop: {suboptimality: 1e-14, seconds: 6}
tuning: {budget: 2}
