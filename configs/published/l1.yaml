# Logistic regression with an L1 term alone. The paper does not treat it: the proximal ARSSN and RSSN are our extension.
problem: logistic
datasets:
  - {name: reuters, path: ../../data/reuters.svm.xz}
  - fashion-gisette
lambda: 0
l1: [10%, 1%]
sample_size: 5%
solvers: [arssn, rssn, agd, agd-restart, svrg, arssn-auto, liblinear-primal, saga, skglm]
plan: adaptive
edge: 200   # coordinate descent arrives so early that the usual edge would stop the others at their start
stop: {suboptimality: 1e-10, seconds: 10}
