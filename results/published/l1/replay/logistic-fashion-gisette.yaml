format_version: 1
description: ''
intercept: false
lambda:
- '0'
l1:
- 10%
- 1%
sample_size:
- 5%
seeds:
- 0
stop:
  suboptimality: 1.0e-10
  seconds: 10.0
  iterations: null
  passes: null
tuning:
  budget: 3.0
plan: adaptive
edge: 200.0
reuse: []
problem: logistic
datasets:
- name: fashion-gisette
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
- name: liblinear-primal
  label: LIBLINEAR primal
- name: saga
  label: SAGA (scikit-learn)
- name: skglm
  label: skglm
