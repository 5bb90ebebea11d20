# Figure 1 of the paper: ridge regression on gisette, against iterations.
problem: ridge
datasets: gisette
lambda: 1
sample_size: [1%, 5%, 10%]
solvers: [{name: arssn, alpha: tuned}, {name: rssn, alpha: tuned}]   # one fixed α, and for ARSSN one fixed θ
plan: adaptive   # all curves end at the same iteration, which is earlier only if the hours are short
stop: {suboptimality: 1e-14, iterations: 8000, seconds: 1800}   # the paper needs about 6,000 at 5%
