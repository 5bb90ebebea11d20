#!/usr/bin/env bash
# Run the tests with every dependency at the lower bound that pyproject.toml gives it.
# Usage: lowest.sh PYTHON [pytest's arguments]
set -euo pipefail

cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$1" - >"$scratch/lowest.txt" <<'PYTHON'
import pathlib, tomllib

project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
for requirement in sum(extras, project["dependencies"]):
    print(requirement.replace(">=", "==", 1))
print("pyparsing<3.3")  # later ones warn about the oldest Matplotlib, and some tests forbid warnings
PYTHON
"$1" -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet --requirement "$scratch/lowest.txt" --editable '.[dev]'
NUMBA_CACHE_DIR="$scratch/numba" "$scratch/venv/bin/pytest" -q -n 2 --dist worksteal "${@:2}"
