format_version: 1
description: ''
intercept: false
lambda:
- 1/n
- 0.1/n
- 0.01/n
sample_size:
- paper
seeds:
- 0
stop:
  suboptimality: 1.0e-10
  seconds: 1800.0
  iterations: null
  passes: null
tuning:
  budget: 3.0
plan: adaptive
edge: 5.0
reuse: []
problem: logistic
datasets:
- name: molecules
  path: ../../data/molecules.svm.xz
  storage: dense
  stands_for:
  - sido0
solvers:
- name: arssn
  label: ARSSN
  momentum: paper
  alpha: tuned
  sample_size:
  - paper
- name: rssn
  label: RSSN
  alpha: tuned
  sample_size:
  - paper
- name: agd
  label: AGD
- name: svrg
  label: SVRG
