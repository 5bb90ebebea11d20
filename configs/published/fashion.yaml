# The paper's logistic experiment at gisette's size.
problem: logistic
datasets: fashion-gisette
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: [1%, 5%]
solvers: [{name: arssn, momentum: paper}, rssn, agd, svrg, arssn-auto]
seeds: [0, 1]
stop: {suboptimality: 1e-10, seconds: 9}
tuning: {budget: 2}
