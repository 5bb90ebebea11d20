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
  seconds: 20.0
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
  label: ARSSN (subsolver=woodbury)
  momentum: paper
  gamma: 1.0
  subsolver: woodbury
  sample_size:
  - 5%
- name: arssn
  label: ARSSN (subsolver=cg)
  momentum: paper
  gamma: 1.0
  subsolver: cg
  sample_size:
  - 5%
- name: arssn
  label: ARSSN (subsolver=pcg)
  momentum: paper
  gamma: 1.0
  subsolver: pcg
  sample_size:
  - 5%
- name: arssn
  label: ARSSN (subsolver=direct)
  momentum: paper
  gamma: 1.0
  subsolver: direct
  sample_size:
  - 5%
