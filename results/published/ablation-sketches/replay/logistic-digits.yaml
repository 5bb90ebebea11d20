format_version: 1
description: ''
intercept: false
lambda:
- 0.01/n
sample_size:
- 5%
seeds:
- 0
stop:
  suboptimality: 1.0e-08
  seconds: 6.0
  iterations: null
  passes: null
tuning:
  budget: 2.0
plan: flat
reuse: []
problem: logistic
datasets:
- name: digits
solvers:
- name: arssn
  label: ARSSN (sketch=row-norm)
  momentum: paper
  sketch: row-norm
  sample_size:
  - 5%
- name: arssn
  label: ARSSN (sketch=uniform)
  momentum: paper
  sketch: uniform
  sample_size:
  - 5%
- name: arssn
  label: ARSSN (sketch=gaussian)
  momentum: paper
  sketch: gaussian
  sample_size:
  - 5%
- name: arssn
  label: ARSSN (sketch=count-sketch)
  momentum: paper
  sketch: count-sketch
  sample_size:
  - 5%
- name: arssn
  label: ARSSN (sketch=srht)
  momentum: paper
  sketch: srht
  sample_size:
  - 5%
