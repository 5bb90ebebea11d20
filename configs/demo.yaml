# The paper's logistic experiment on real handwritten digits. Needs no network.
problem: logistic
datasets: digits
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: [1%, 5%]
solvers: [{name: arssn, momentum: paper}, rssn, agd, svrg]
stop: {suboptimality: 1e-10, seconds: 2}
tuning: {budget: 2}
