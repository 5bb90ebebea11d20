# ARSSN and arssn-auto against other stochastic Newton methods and two strong baselines. It runs offline.
problem: logistic
datasets: digits
lambda: [1/n, 0.01/n]
sample_size: [5%, 25%]
solvers:
  - arssn
  - arssn-auto
  - agd-restart
  - svrg-importance
  - ssn-cg
  - {name: ssn-cg, label: SSN-CG row norms, sketch: row-norm}
  - newton-sketch
  - newsamp
  - lissa
  - hessian-averaging
  - svrn
  - sketchy-saga
stop: {suboptimality: 1e-10, seconds: 2}
