# Figures 2 to 7 of the paper: logistic regression on its six data sets, with the authors' five curves in each panel.
problem: logistic
datasets: [gisette, sido0, svhn, rcv1, real-sim, avazu]
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: paper   # the authors' sizes in each panel: two for ARSSN, and one for RSSN
solvers:
  - {name: arssn, alpha: tuned, momentum: paper}   # one fixed α; θ is t/(t+16) on dense data, t/(t+30) on sparse
  - {name: rssn, alpha: tuned}
  - agd
  - svrg
plan: adaptive
edge: 5   # a panel ends at 5 times its first curve's time to the target, or with its share of the hours
stop: {suboptimality: 1e-10, seconds: 1800}   # the most that any run can get
