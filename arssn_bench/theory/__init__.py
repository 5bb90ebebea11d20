"""The paper's theorems, measured on the solvers that the benchmarks run."""
