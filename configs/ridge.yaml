# Figure 1 of the paper: ridge regression on gisette, against iterations.
problem: ridge
datasets: gisette
lambda: 1
sample_size: [1%, 5%, 10%]
solvers: [arssn, rssn]
tuning: {budget: 2}
stop: {suboptimality: 1e-14, seconds: 110, iterations: 10000}
