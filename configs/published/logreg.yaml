# configs/logreg.yaml on real data of the same kinds as the paper's. results/README.md says where the files come from.
problem: logistic
datasets:
  - {name: fashion-gisette, stands_for: gisette}
  - {name: molecules, path: ../../data/molecules.svm.xz, storage: dense, stands_for: sido0}
  - {name: fashion-pixels, stands_for: svhn}
  - {name: reuters, path: ../../data/reuters.svm.xz, stands_for: [rcv1, real-sim]}
  - {name: flights, path: ../../data/flights.svm.xz, stands_for: avazu}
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
