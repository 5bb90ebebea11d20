# The paper's ridge experiment at gisette's size.
problem: ridge
datasets: fashion-gisette
lambda: 1
sample_size: [1%, 5%, 10%]
solvers: [arssn, rssn]
seeds: [0]
stop: {suboptimality: 1e-14, seconds: 15}
tuning: {budget: 1}
