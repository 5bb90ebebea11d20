# The five sketches. Sampling reads |S| rows, and the other three read all of A for every sketch.
problem: logistic
datasets: digits
lambda: 0.01/n
sample_size: 5%
solvers:
  - {name: arssn, momentum: paper, sketch: [row-norm, uniform, gaussian, count-sketch, srht]}
stop: {suboptimality: 1e-8, seconds: 6}
tuning: {budget: 2}
