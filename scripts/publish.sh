#!/usr/bin/env bash
# Remake results/published. Run it with nothing else on the machine. results/README.md lists the data that it needs.
set -euo pipefail
cd "$(dirname "$0")/.."

out=results/published
export ARSSN_BENCH_HOST=benchmark  # keeps the machine's own name out of the repository

for name in digits fashion sparse ridge-digits ridge-fashion; do
    arssn-bench run "configs/published/$name.yaml" --out "$out/races" "$@"
done
arssn-bench report "$out/races"

for config in configs/ablation-*.yaml; do
    arssn-bench run "$config" --out "$out/$(basename "$config" .yaml)" "$@"
done
arssn-bench theory --out "$out/theory"
