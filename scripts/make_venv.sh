#!/bin/sh
# Make .venv with the Python that is named, or else with the first one on the path that is suitable.
# A .venv that works is kept. One that an unsuitable Python made is replaced.
set -eu

# The last Numba with a wheel for Intel Macs has none for Python 3.14.
is_suitable() {
    "$1" -c 'import platform, sys
is_intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64")
sys.exit(sys.version_info < (3, 11) or (is_intel_mac and sys.version_info >= (3, 14)))' 2>/dev/null
}

if is_suitable .venv/bin/python; then
    exit 0
fi
if [ -n "${1:-}" ]; then
    cause="$1 is not that, or can't be run"
else
    cause="there is none on the path"
    set -- python3 python3.13 python3.12 python3.11 python3.14 python
fi
for python in "$@"; do
    if is_suitable "$python"; then
        exec "$python" -m venv --clear .venv
    fi
done
echo "arssn-bench needs Python 3.11 or later (on an Intel Mac, at most 3.13), and $cause. Install one, and name it, as in: make PYTHON=python3.12" >&2
exit 2
