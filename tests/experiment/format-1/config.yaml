format_version: 1
problem: logistic
datasets: {name: tiny, path: tiny.svm}
lambda: 1/n
solvers: [{name: agd, step: 1}, "descent.py:Descent"]
seeds: [0]
stop: {suboptimality: 1e-10, seconds: 600, iterations: 5}
tuning: {budget: 2}
