"""The files that a user's solver needs are tracked wherever they lie, and are kept for replay."""

import ctypes.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from experiment.harness import DESCENT

from arssn_bench import Solver
from arssn_bench.user_code import ClassFile, class_file

BESIDE = "import os, sys; sys.path.insert(0, os.path.join(os.path.dirname(__file__), '..', 'lib'))\n"
# How a solver in solvers/ comes by its step: the top of its file, the start of `iterate`, and the file that holds it.
WAYS = {
    "sys.path": (BESIDE + "from shared import STEP", "", "lib/shared.py"),
    "PYTHONPATH": ("from shared import STEP", "", "far/away/shared.py"),
    "a package with no __init__": ("from tools import shared; STEP = shared.STEP", "", "far/away/tools/shared.py"),
    "inside a method": ("", "from tools.shared import STEP", "solvers/tools/shared.py"),
    "through another module": ("", "from first import STEP", "far/away/shared.py"),
    "by its path": (
        "import importlib.util as u, pathlib\n"
        "spec = u.spec_from_file_location('shared', pathlib.Path(__file__).parents[1] / 'lib/shared.py')\n"
        "spec.loader.exec_module(shared := u.module_from_spec(spec)); STEP = shared.STEP",
        "",
        "lib/shared.py",
    ),
}


@pytest.fixture(autouse=True)
def paths(bench, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path("far/away").absolute())])
    monkeypatch.setattr(class_file, "_loaded", {})


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def write_solver(name, top="", before="", attribute=""):
    source = DESCENT.format(step=f"1.0\n    {attribute}", before=before).replace("self.step", "STEP")
    write(name, top + source)
    return f"{name}:Descent"


def first_iterate(code, problem):
    with class_file.own_imports(code.load()):
        return next(code.load()().iterate(problem, None))


class UnitGradient:
    features = 1

    def gradient(self, x):
        return -1.0


@pytest.mark.parametrize("way", WAYS)
def test_an_edited_module_makes_runs_stale_and_is_kept(bench, way):
    top, before, file = WAYS[way]
    solver = write_solver("solvers/mine.py", top, before)
    write("far/away/first.py", "from shared import STEP")
    write(file, "STEP = 0.5")
    bench.run(solvers=solver)
    assert "1 reused" in bench.run(solvers=solver).stdout
    objective = bench.rows()[0]["objective"]
    write(file, "STEP = 0.6")
    result = bench.run(solvers=solver)
    assert "1 run now" in result.stdout and "foreseen" not in result.stderr
    assert bench.rows()[0]["objective"] != objective

    # The kept copy is used even where the original, since edited, can still be imported.
    code = ClassFile.named(solver, Path(), Solver)
    root = Path("results/c/replay", code.fingerprint).absolute()
    write(file, "STEP = 0.7")
    class_file._loaded.clear()
    kept = ClassFile.kept(root, root / code.place_of("mine.py"), "Descent")
    assert kept.fingerprint == code.fingerprint and first_iterate(kept, UnitGradient()) == 0.6


def test_two_solvers_may_each_import_their_own_module_of_one_name(bench):
    for version, step in (("old", 0.5), ("new", 0.25)):
        write(f"{version}/helper.py", f"STEP = {step}")
        write_solver(f"{version}/mine.py", before="from helper import STEP")
    codes = [ClassFile.named(f"{version}/mine.py:Descent", Path(), Solver) for version in ("old", "new")]
    assert [first_iterate(code, UnitGradient()) for code in 2 * codes] == [0.5, 0.25, 0.5, 0.25]
    assert "helper" not in sys.modules


def test_a_module_that_only_a_function_imports_is_not_run_early_and_libraries_are_not_tracked(bench):
    write("script.py", "raise RuntimeError")
    top = "import json, yaml\nSTEP = 1\ndef main():\n    import script, pandas, absent\n"
    assert set(ClassFile.named(write_solver("mine.py", top), Path(), Solver).sources) == {"mine.py", "script.py"}


def test_an_import_that_cannot_be_foreseen_is_warned_of_unless_it_is_declared(bench):
    write("far/away/hidden.py", "STEP = 0.5")
    for attribute, is_warned in (("", True), ("depends_on = 'far/away/hidden.py'", False)):
        solver = write_solver("mine.py", before="STEP = __import__('hid' + 'den').STEP", attribute=attribute)
        assert ("hidden.py was imported while a solver ran" in bench.run(solvers=solver).stderr) == is_warned
        del sys.modules["hidden"]


def test_declared_files_are_tracked_and_replayed_elsewhere(bench):
    top = "import pathlib; STEP = float((pathlib.Path(__file__).parent / '../build/step.txt').read_text())"
    solver = write_solver("solvers/mine.py", top, attribute="depends_on = ['../build']")
    for step in ("0.5", "0.6"):
        write("build/step.txt", step)
        assert "1 run now" in bench.run(solvers=solver).stdout
    shutil.rmtree("build"), shutil.rmtree("solvers")
    result = bench.cli("replay", "results/c")
    assert "1 of 1" in result.stdout and "step.txt" in result.stderr


@pytest.mark.parametrize(
    ("names", "cause"), [("['absent.so']", "absent.so, and there is no"), ("3", "a list of paths")]
)
def test_a_bad_declaration_is_refused(bench, names, cause):
    assert cause in bench.run(solvers=write_solver("mine.py", attribute=f"depends_on = {names}"), status=2).stderr


@pytest.mark.skipif(not (shutil.which("cc") and ctypes.util.find_library("m")), reason="needs a C compiler")
def test_a_c_library_in_the_solvers_folder_is_tracked_without_being_declared(bench):
    write("step.c", "int step(void) { return 1; }")
    subprocess.run(["cc", "-shared", "-o", "libstep.so", "step.c"], check=True)
    top = "import ctypes.util, os\nmaths = ctypes.CDLL(ctypes.util.find_library('m'))\n"
    top += "library = ctypes.CDLL(os.path.join(os.path.dirname(__file__), 'libstep.so'))"
    assert set(ClassFile.named(write_solver("mine.py", top), Path(), Solver).sources) == {"mine.py", "libstep.so"}
