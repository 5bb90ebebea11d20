#!/usr/bin/env bash
# Bring results/published up to date, or only the parts named: races, referee, rivals, squared-hinge, multinomial, l1,
# ablations, theory.
# Run it with nothing else on the machine. results/README.md lists the data that it needs.
set -euo pipefail
cd "$(dirname "$0")/../.."

out=results/published
export ARSSN_BENCH_HOST=benchmark  # keeps the machine's own name out of the repository

tar --extract --skip-old-files --file "$out/records.tar.xz" --directory "$out"

for part in ${@:-races referee rivals squared-hinge multinomial l1 ablations theory}; do
    case $part in
    races)
        arssn-bench run configs/published/{ridge,logreg}.yaml --out "$out/races" --hours "${HOURS:-2}"
        arssn-bench figures "$out/races" --beside-paper
        arssn-bench report "$out/races"
        ;;
    referee)
        arssn-bench run configs/published/referee.yaml --out "$out/referee" --hours "${HOURS:-2}" \
            --dataset fashion-gisette --dataset reuters --dataset flights
        arssn-bench report "$out/referee"
        arssn-bench report "$out/races" "$out/referee"
        ;;
    rivals | squared-hinge)
        arssn-bench run "configs/published/$part.yaml" --out "$out/$part" --hours "${HOURS:-2}"
        for axis in seconds passes; do
            arssn-bench figures "$out/$part" --x $axis
            arssn-bench figures "$out/$part" --x $axis --profile
        done
        arssn-bench report "$out/$part"
        ;;
    multinomial | l1)
        arssn-bench run "configs/published/$part.yaml" --out "$out/$part" --hours 0.33
        arssn-bench figures "$out/$part" --x passes
        arssn-bench report "$out/$part"
        ;;
    ablations)
        for config in configs/ablation-*.yaml; do
            arssn-bench run "$config" --out "$out/$(basename "$config" .yaml)"
        done
        ;;
    theory) arssn-bench theory --out "$out/theory" ;;
    *) echo "There is no part called $part." >&2 && exit 2 ;;
    esac
done

cd "$out"
find . -mindepth 2 -maxdepth 2 \( -name traces -o -name tuning -o -name runs -o -name plans \) | sort |
    tar --create --xz --sort=name --owner=0 --group=0 --numeric-owner --file records.tar.xz --files-from -
