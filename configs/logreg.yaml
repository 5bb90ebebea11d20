# Figures 2 to 7 of the paper: logistic regression on its six data sets.
problem: logistic
datasets: [gisette, sido0, svhn, rcv1, real-sim, avazu]
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: [0.5%, 1%, 5%]
solvers:
  - {name: arssn, momentum: paper}   # t/(t+16) on dense data, t/(t+30) on sparse
  - rssn
  - agd
  - svrg
tuning: {budget: 2}
stop: {suboptimality: 1e-10, seconds: 25}
