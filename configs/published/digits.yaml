# The paper's logistic experiment on digits.
problem: logistic
datasets: digits
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: [1%, 5%]
solvers: [{name: arssn, momentum: paper}, rssn, agd, svrg, arssn-auto]
seeds: [0, 1, 2]
stop: {suboptimality: 1e-10, seconds: 3}
tuning: {budget: 2}
