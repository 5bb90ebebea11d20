#!/usr/bin/env bash
# On another Python: install with every extra, run the smoke config and an outside solver, and test the downloads,
# whose TLS and HTTP come from the standard library. Usage: python.sh VERSION
set -euo pipefail

cd "$(dirname "$0")/../.."
# A pyenv shim is on the PATH even where it refuses to run, so each is tried.
for candidate in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1".*/bin/python; do
    python=$("$candidate" -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null) && break
done
[ -n "$python" ] || { echo "There is no Python $1 with venv on the PATH or in pyenv." >&2; exit 1; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

extras=$("$python" -c '
import pathlib, tomllib
project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
print(*project["optional-dependencies"].keys() - {"dev"}, sep=",")')
"$python" -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet --disable-pip-version-check --no-compile ".[$extras]" pytest hypothesis trustme

unset PYTHONPATH
export PATH="$scratch/venv/bin:$PATH" ARSSN_BENCH_DATA="$scratch/data"
quietly() { "$@" >"$scratch/log" 2>&1 || { cat "$scratch/log"; exit 1; }; }
quietly arssn-bench run configs/smoke.yaml --out "$scratch/smoke"
quietly arssn-bench compare digits --rows 200 --solver liblinear --seconds 0.2 --out "$scratch/compare"
pytest -q -p no:cacheprovider tests/datasets/named/test_download.py
echo "$(python --version) works."
