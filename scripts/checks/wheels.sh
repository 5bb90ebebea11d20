#!/usr/bin/env bash
# Check that on each system and Python that we support, the releases that pip would choose all have wheels, so that
# an install compiles nothing. uv does the resolving, since pip can't evaluate markers for another system.
# Usage: wheels.sh PYTHON
set -euo pipefail

cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$1" -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet --disable-pip-version-check uv

# These two publish only source. liac-arff is pure Python, and the docs say that the extra `peers` compiles LIBLINEAR.
from_source=(--no-binary liac-arff --no-binary liblinear-official)

resolve() {
    "$scratch/venv/bin/uv" pip compile --quiet --no-header --no-annotate --python "$scratch/venv/bin/python" \
        --python-platform "$system" --python-version "$version" "$@"
}

status=0
while read -r system versions; do
    for version in $versions; do
        # pip takes the newest release even if it has no wheel, so wheels are demanded only once the releases are chosen.
        if resolve pyproject.toml --extra dask --extra formats --extra peers >"$scratch/chosen.txt" &&
            resolve "$scratch/chosen.txt" --only-binary :all: "${from_source[@]}" >/dev/null; then
            echo "$system, Python $version: wheels, with $(grep '^numba==' "$scratch/chosen.txt")"
        else
            echo "$system, Python $version: a wheel is missing" >&2
            status=1
        fi
    done
done <<'SYSTEMS'
x86_64-manylinux_2_28   3.11 3.12 3.13 3.14
aarch64-manylinux_2_28  3.11 3.12 3.13 3.14
aarch64-apple-darwin    3.11 3.12 3.13 3.14
x86_64-apple-darwin     3.11 3.12 3.13
x86_64-pc-windows-msvc  3.11 3.12 3.13 3.14
SYSTEMS
exit $status
