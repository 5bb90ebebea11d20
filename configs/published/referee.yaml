# configs/referee.yaml on one dense and one sparse set.
problem: logistic
datasets:
  - {name: fashion-gisette, stands_for: gisette}
  - {name: reuters, path: ../../data/reuters.svm.xz, stands_for: [rcv1, real-sim]}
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
reuse: races   # the runs that the two share are copied from that results folder
plan: adaptive
stop: {suboptimality: 1e-10, seconds: 1800}
