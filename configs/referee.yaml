# Figures 2 to 7 again, with what a referee would ask for: a fixed α, a smaller |S| and stronger baselines.
problem: logistic
datasets: [gisette, sido0, svhn, rcv1, real-sim, avazu]
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: [0.5%, 1%, 5%]
solvers:
  - {name: arssn, label: ARSSN fixed α, momentum: paper, alpha: tuned}
  - {name: arssn, label: ARSSN scaled α, momentum: paper}
  - {name: rssn, label: RSSN fixed α, alpha: tuned}
  - {name: rssn, label: RSSN scaled α}
  - agd
  - svrg
  - agd-restart
  - svrg-importance
reuse: logreg   # the runs that the two share are copied from that results folder
plan: adaptive
stop: {suboptimality: 1e-10, seconds: 1800}
