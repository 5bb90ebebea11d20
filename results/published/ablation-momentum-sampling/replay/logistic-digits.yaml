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
- 1
- 2
stop:
  suboptimality: 1.0e-08
  seconds: 3.0
  iterations: null
  passes: null
tuning:
  budget: 3.0
plan: flat
reuse: []
problem: logistic
datasets:
- name: digits
solvers:
- name: arssn
  label: ARSSN
  momentum: paper
  sample_size:
  - 5%
- name: arssn
  label: ARSSN uniform
  momentum: paper
  sketch: uniform
  sample_size:
  - 5%
- name: rssn
  label: RSSN row-norm
  sketch: row-norm
  sample_size:
  - 5%
- name: rssn
  label: RSSN
  sample_size:
  - 5%
