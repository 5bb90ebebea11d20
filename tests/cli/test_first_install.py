"""How the Makefile chooses a Python. The interpreters here are scripts that only pretend."""

import shutil
import subprocess

import pytest
from experiment.harness import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="the Makefile needs a POSIX shell")


@pytest.mark.parametrize(
    ("new", "named", "chosen"),
    [
        (["python3", "python3.12"], [], "python3"),
        (["python3.12"], [], "python3.12"),
        (["python3", "python3.12"], ["python3.12"], "python3.12"),
        (["python3.12"], ["python3"], None),
        ([], [], None),
    ],
)
def test_an_old_python_is_passed_over_and_its_environment_replaced(new, named, chosen, tmp_path):
    (tmp_path / ".venv/bin").mkdir(parents=True)
    for name in ("python3", "python3.12", ".venv/bin/python"):
        (tmp_path / name).write_text(f'#!/bin/sh\n[ "$1" = -c ] && exit {int(name not in new)}\necho {name} "$@"\n')
        (tmp_path / name).chmod(0o755)
    command = [ROOT / "scripts/make_venv.sh", *named]
    result = subprocess.run(command, cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert result.stdout == (f"{chosen} -m venv --clear .venv\n" if chosen else "")
    assert (result.returncode, "3.11 or later" in result.stderr) == ((0, False) if chosen else (2, True))
