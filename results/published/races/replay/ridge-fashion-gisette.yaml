format_version: 1
description: ''
intercept: false
lambda:
- '1'
sample_size:
- 1%
- 5%
- 10%
seeds:
- 0
stop:
  suboptimality: 1.0e-14
  seconds: 1800.0
  iterations: 8000
  passes: null
tuning:
  budget: 3.0
plan: adaptive
edge: 11.0
reuse: []
problem: ridge
datasets:
- name: fashion-gisette
  stands_for:
  - gisette
solvers:
- name: arssn
  label: ARSSN
  alpha: tuned
  sample_size:
  - 1%
  - 5%
  - 10%
- name: rssn
  label: RSSN
  alpha: tuned
  sample_size:
  - 1%
  - 5%
  - 10%
