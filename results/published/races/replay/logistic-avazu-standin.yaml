format_version: 1
description: ''
intercept: false
lambda:
- 1/n
- 0.1/n
- 0.01/n
sample_size:
- 1%
- 5%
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
reuse: []
problem: logistic
datasets:
- name: avazu-standin
solvers:
- name: arssn
  label: ARSSN
  momentum: paper
  sample_size:
  - 1%
  - 5%
- name: rssn
  label: RSSN
  sample_size:
  - 1%
  - 5%
- name: agd
  label: AGD
- name: svrg
  label: SVRG
