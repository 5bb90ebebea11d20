format_version: 1
description: ''
intercept: false
lambda:
- 0.01/n
sample_size:
- 5%
seeds:
- 0
- 1
- 2
stop:
  suboptimality: 1.0e-08
  seconds: 2.0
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
  label: Fixed α (alpha=0.0001)
  momentum: paper
  alpha: 0.0001
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=0.0003)
  momentum: paper
  alpha: 0.0003
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=0.001)
  momentum: paper
  alpha: 0.001
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=0.003)
  momentum: paper
  alpha: 0.003
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=0.01)
  momentum: paper
  alpha: 0.01
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=0.03)
  momentum: paper
  alpha: 0.03
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=0.1)
  momentum: paper
  alpha: 0.1
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=0.3)
  momentum: paper
  alpha: 0.3
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=1)
  momentum: paper
  alpha: 1.0
  sample_size:
  - 5%
- name: arssn
  label: Fixed α (alpha=3)
  momentum: paper
  alpha: 3.0
  sample_size:
  - 5%
- name: arssn
  label: Scaled α (gamma=0.03)
  momentum: paper
  gamma: 0.03
  sample_size:
  - 5%
- name: arssn
  label: Scaled α (gamma=0.1)
  momentum: paper
  gamma: 0.1
  sample_size:
  - 5%
- name: arssn
  label: Scaled α (gamma=0.3)
  momentum: paper
  gamma: 0.3
  sample_size:
  - 5%
- name: arssn
  label: Scaled α (gamma=1)
  momentum: paper
  gamma: 1.0
  sample_size:
  - 5%
- name: arssn
  label: Scaled α (gamma=3)
  momentum: paper
  gamma: 3.0
  sample_size:
  - 5%
- name: arssn
  label: Scaled α (gamma=10)
  momentum: paper
  gamma: 10.0
  sample_size:
  - 5%
- name: arssn
  label: Scaled α (gamma=30)
  momentum: paper
  gamma: 30.0
  sample_size:
  - 5%
