# The paper's logistic experiment on three real sparse sets. Put basehock.svm into data/ first.
problem: logistic
datasets: [a9a, w8a, {name: basehock, path: ../../data/basehock.svm}]
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: [1%, 5%]
solvers: [{name: arssn, momentum: paper}, rssn, agd, svrg, arssn-auto]
seeds: [0, 1, 2]
stop: {suboptimality: 1e-10, seconds: 1.5}
tuning: {budget: 2}
