# A fixed θ against |S| on ridge, as a heat map. γ is held still, so that θ alone explains a difference.
problem: ridge
datasets: {name: digits-600, source: digits, rows: 600, features: 600}
lambda: 1
sample_size: [2%, 5%, 10%, 20%, 40%]
solvers:
  - {name: arssn, gamma: 1, momentum: [0.8, 0.9, 0.95, 0.97, 0.98, 0.99, 0.995]}
stop: {suboptimality: 1e-10, seconds: 5, iterations: 5000}
