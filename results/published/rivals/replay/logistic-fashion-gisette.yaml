format_version: 1
description: ''
intercept: false
lambda:
- 1/n
- 0.01/n
sample_size:
- 5%
- 25%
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
edge: 11.0
reuse: []
problem: logistic
datasets:
- name: fashion-gisette
solvers:
- name: arssn
  label: ARSSN
  sample_size:
  - 5%
  - 25%
- name: agd-restart
  label: AGD restart
- name: svrg-importance
  label: SVRG importance
- name: ssn-cg
  label: SSN-CG
  sample_size:
  - 5%
  - 25%
- name: ssn-cg
  label: SSN-CG row norms
  sketch: row-norm
  sample_size:
  - 5%
  - 25%
- name: newton-sketch
  label: Newton sketch
- name: newsamp
  label: NewSamp
  sample_size:
  - 5%
  - 25%
- name: lissa
  label: LiSSA
- name: hessian-averaging
  label: Hessian averaging
  sample_size:
  - 5%
  - 25%
- name: svrn
  label: SVRN
  sample_size:
  - 5%
  - 25%
- name: sketchy-saga
  label: SketchySAGA
