# configs/referee.yaml on real data of the same kinds as the paper's. results/README.md says where the files come from.
problem: logistic
datasets:
  - {name: fashion-gisette, stands_for: gisette}
  - {name: molecules, path: ../../data/molecules.svm.xz, storage: dense, stands_for: sido0}
  - {name: fashion-pixels, stands_for: svhn}
  - {name: reuters, path: ../../data/reuters.svm.xz, stands_for: [rcv1, real-sim]}
  - {name: flights, path: ../../data/flights.svm.xz, stands_for: avazu}
lambda: [1/n, 0.1/n, 0.01/n]
sample_size: paper
solvers:
  - {name: arssn, alpha: tuned, momentum: paper}
  - {name: rssn, alpha: tuned}
  - agd
  - svrg
  # What does an α that follows the Hessian gain?
  - {name: arssn, label: ARSSN scaled α, momentum: paper}
  # How much of the lead is the momentum? These two sample as ARSSN does.
  - {name: rssn, label: RSSN row norms, alpha: tuned, sketch: row-norm}
  - {name: rssn, label: "RSSN scaled α, row norms", sketch: row-norm}
  # Does the lead hold against stronger baselines?
  - agd-restart
  - svrg-importance
reuse: races   # the first five curves are copied from that results folder
plan: adaptive
edge: 5
stop: {suboptimality: 1e-10, seconds: 1800}
