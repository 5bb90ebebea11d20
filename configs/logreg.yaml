# Figures 2 to 7 of the paper: logistic regression on its six data sets. α is scaled to the Hessian at each step.
problem: logistic
datasets: [gisette, sido0, svhn, rcv1, real-sim, avazu]
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: [1%, 5%]
solvers:
  - {name: arssn, momentum: paper}   # t/(t+16) on dense data, t/(t+30) on sparse
  - rssn
  - agd
  - svrg
plan: adaptive   # a panel ends at 11 times its first curve's time to the target, or with its share of the hours
stop: {suboptimality: 1e-10, seconds: 1800}   # the most that any run can get
