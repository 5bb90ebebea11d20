#!/usr/bin/env bash
# Install into a new environment outside the checkout, make the package read-only, and use it as a new user would.
# Usage: install.sh PYTHON wheel|git     (PYTHON needs the `build` package; git installs the last commit)
set -euo pipefail

python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT

if [ "$2" = wheel ]; then
    "$python" -m build --wheel --outdir "$scratch" "$checkout" >/dev/null
    source=$(echo "$scratch"/*.whl)
else
    source="git+file://$checkout"
fi
"$python" -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet --disable-pip-version-check --no-compile "$source"

mkdir "$scratch/home" "$scratch/work"
cd "$scratch/work"
unset ARSSN_BENCH_DATA PYTHONPATH
export PATH="$scratch/venv/bin:$PATH" HOME="$scratch/home" XDG_CACHE_HOME="$scratch/home/cache"

package=$(python -B -c 'import arssn_bench; print(*arssn_bench.__path__)')
test -f "$package/py.typed"
# Permissions do not stop root. A file in the place of each cache folder stops everyone.
find "$package" -type d -exec touch {}/__pycache__ \;
chmod -R a-w "$package"
before=$(find "$package" | sort)

arssn-bench --version
arssn-bench run demo --seconds 0.02 2>progress.log || { cat progress.log; exit 1; }
arssn-bench figures results/demo --x passes --format svg
arssn-bench report results/demo
arssn-bench init

for made in results/demo/figures/logistic-digits.pdf results/demo/report.html logreg.yaml; do test -s "$made"; done
test "$before" = "$(find "$package" | sort)"
echo "The $2 install works."
