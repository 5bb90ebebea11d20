format_version: 1
description: ''
intercept: false
lambda:
- 1/n
sample_size:
- 5%
seeds:
- 0
stop:
  suboptimality: 1.0e-10
  seconds: 60.0
  iterations: null
  passes: null
tuning:
  budget: 3.0
plan: adaptive
edge: 30.0
reuse: []
problem: multinomial
datasets:
- name: fashion-mnist
  source: fashion-pixels
  rows: 10000
solvers:
- name: arssn
  label: ARSSN
  sample_size:
  - 5%
- name: rssn
  label: RSSN
  sample_size:
  - 5%
- name: agd
  label: AGD
- name: agd-restart
  label: AGD restart
- name: svrg
  label: SVRG
- name: arssn-auto
  label: arssn-auto
- name: lbfgs
  label: L-BFGS (SciPy)
- name: newton-cg
  label: newton-cg (scikit-learn)
