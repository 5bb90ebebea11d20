format_version: 1
description: ''
intercept: false
lambda:
- 1/n
- 0.01/n
sample_size:
- 5%
seeds:
- 0
stop:
  suboptimality: 1.0e-10
  seconds: 2.0
  iterations: null
  passes: null
tuning:
  budget: 3.0
plan: flat
edge: 11.0
reuse: []
problem: squared-hinge
datasets:
- name: reuters
  path: ../../data/reuters.svm.xz
solvers:
- name: arssn
  label: ARSSN
  sample_size:
  - 5%
- name: arssn-auto
  label: arssn-auto
- name: lbfgs
  label: L-BFGS (SciPy)
- name: liblinear-primal
  label: LIBLINEAR primal
- name: liblinear-dual
  label: LIBLINEAR dual
