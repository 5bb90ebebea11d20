# Ten classes, on one dense set and one sparse one. The paper does not treat many classes: that ARSSN is our extension.
problem: multinomial
datasets:
  - {name: fashion-mnist, source: fashion-pixels, rows: 10000}
  - {name: reuters-topics, path: ../../data/reuters-topics.svm.xz}
lambda: 1/n
sample_size: 5%
solvers: [arssn, rssn, agd, agd-restart, svrg, arssn-auto, lbfgs, newton-cg]
plan: adaptive
edge: 30   # arssn-auto arrives so early that the usual edge would stop the others far from the target
stop: {suboptimality: 1e-10, seconds: 60}
