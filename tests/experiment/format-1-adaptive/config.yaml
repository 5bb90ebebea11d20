problem: logistic
datasets: tiny.svm
lambda: 1/n
sample_size: 1
solvers:
  - {name: arssn, gamma: 3e3, momentum: paper}
  - {name: rssn, gamma: 3e3}
  - {name: agd, step: 1}
plan: adaptive
stop: {suboptimality: 1e-10, seconds: 0.25}
