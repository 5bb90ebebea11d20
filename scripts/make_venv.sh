#!/bin/sh
# Make .venv with the Python that is named, or else with the first one on the path that is new enough.
# A .venv that works is kept. One that an older Python made is replaced.
set -eu

is_new_enough() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }

if is_new_enough .venv/bin/python; then
    exit 0
fi
if [ -n "${1:-}" ]; then
    cause="$1 is older, or can't be run"
else
    cause="there is none on the path"
    set -- python3 python3.13 python3.12 python3.11 python3.14 python
fi
for python in "$@"; do
    if is_new_enough "$python"; then
        exec "$python" -m venv --clear .venv
    fi
done
echo "arssn-bench needs Python 3.11 or later, and $cause. Install one, and name it, as in: make PYTHON=python3.12" >&2
exit 2
