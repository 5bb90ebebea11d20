format_version: 1
description: ''
intercept: false
lambda:
- '1'
sample_size:
- 2%
- 5%
- 10%
- 20%
- 40%
seeds:
- 0
stop:
  suboptimality: 1.0e-10
  seconds: 5.0
  iterations: 5000
  passes: null
tuning:
  budget: 3.0
plan: flat
reuse: []
problem: ridge
datasets:
- name: digits-600
  source: digits
  rows: 600
  features: 600
solvers:
- name: arssn
  label: ARSSN (momentum=0.8)
  momentum: 0.8
  gamma: 1.0
  sample_size:
  - 2%
  - 5%
  - 10%
  - 20%
  - 40%
- name: arssn
  label: ARSSN (momentum=0.9)
  momentum: 0.9
  gamma: 1.0
  sample_size:
  - 2%
  - 5%
  - 10%
  - 20%
  - 40%
- name: arssn
  label: ARSSN (momentum=0.95)
  momentum: 0.95
  gamma: 1.0
  sample_size:
  - 2%
  - 5%
  - 10%
  - 20%
  - 40%
- name: arssn
  label: ARSSN (momentum=0.97)
  momentum: 0.97
  gamma: 1.0
  sample_size:
  - 2%
  - 5%
  - 10%
  - 20%
  - 40%
- name: arssn
  label: ARSSN (momentum=0.98)
  momentum: 0.98
  gamma: 1.0
  sample_size:
  - 2%
  - 5%
  - 10%
  - 20%
  - 40%
- name: arssn
  label: ARSSN (momentum=0.99)
  momentum: 0.99
  gamma: 1.0
  sample_size:
  - 2%
  - 5%
  - 10%
  - 20%
  - 40%
- name: arssn
  label: ARSSN (momentum=0.995)
  momentum: 0.995
  gamma: 1.0
  sample_size:
  - 2%
  - 5%
  - 10%
  - 20%
  - 40%
