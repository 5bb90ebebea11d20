# configs/rivals.yaml on real data of the paper's kinds. results/README.md says where the files come from.
# arssn-auto is left out: it would reach the target so early that the panels would end before the rivals could.
problem: logistic
datasets:
  - fashion-gisette
  - {name: molecules, path: ../../data/molecules.svm.xz}
  - {name: reuters, path: ../../data/reuters.svm.xz}
  - {name: flights, path: ../../data/flights.svm.xz}
  - a9a
lambda: [1/n, 0.01/n]
sample_size: [5%, 25%]
solvers:
  - arssn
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
plan: adaptive
stop: {suboptimality: 1e-10, seconds: 60}
