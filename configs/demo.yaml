# The paper's logistic experiment on real handwritten digits. Needs no network.
problem: logistic
datasets: {name: digits, stands_for: gisette}
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: paper   # the authors' sizes on gisette: 5% and 10%
solvers: [{name: arssn, momentum: paper}, rssn, agd, svrg]
stop: {suboptimality: 1e-10, seconds: 2}
tuning: {budget: 2}
