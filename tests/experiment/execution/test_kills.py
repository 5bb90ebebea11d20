"""Real processes, stopped by real signals."""

import os
import random
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from experiment.harness import COMMAND, FIXED, PATIENCE, started, wait_until

from arssn_bench.experiment.execution import apart

OUT = Path("results/c")
RUN = [*COMMAND, "run", "c.yaml"]
MANY = {"seeds": list(range(20))}

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def finished():
    return len(list(OUT.glob("runs/*.json")))


def test_kills_at_random_moments_lose_nothing(bench):
    bench.run("--out", "whole", **MANY)
    moments, kept = random.Random(0), {}
    for _ in range(4):
        goal = min(40, finished() + moments.randint(2, 5))
        with started(RUN) as process:
            wait_until(lambda goal=goal: finished() >= goal, process)
            time.sleep(moments.uniform(0, 0.02))
            process.kill()
        assert kept.items() <= (kept := bench.objectives()).items()
        assert len(kept) == finished() and all(max(trace) == 8 for trace in kept.values())
    count = finished()
    assert f"{40 - count} run now, {count} reused" in bench.run(**MANY).stdout
    bench.assert_same_iterates(OUT, "whole")


def test_a_killed_call_leaves_no_process_behind_even_one_that_holds_the_gil(tmp_path):
    busy = "lambda tell: (tell(0), sum(range(10**15)))"
    program = f"from {apart.__name__} import messages_from\nfor _ in messages_from({busy}): print(flush=True)"
    with started([sys.executable, "-c", program]) as process:
        process.stdout.readline()
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()

    def is_gone(child):
        with suppress(psutil.NoSuchProcess):
            return child.status() == psutil.STATUS_ZOMBIE
        return True

    assert children and wait_until(lambda: all(map(is_gone, children)))


def test_what_a_kill_left_half_written_is_removed(bench):
    bench.run()
    for path in (OUT / ".old.partial", OUT / "traces/.old.partial"):
        path.touch()
        os.utime(path, (0, 0))
    bench.run()
    assert not list(OUT.rglob("*.partial"))


def test_ctrl_c_exits_with_130_and_keeps_what_had_finished(bench):
    waits = "import os, time\nwhile not os.path.exists('go'):\n    open('waiting', 'w').close(); time.sleep(0.01)"
    solvers = [FIXED["solvers"][0], bench.write_solver(before=waits)]
    bench.write_config(solvers=solvers)
    with started(RUN) as process:
        wait_until(Path("waiting").exists, process)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130 and "Interrupted" in errors and "Traceback" not in errors
    Path("go").touch()
    assert "1 run now, 1 reused" in bench.run(solvers=solvers).stdout


@pytest.mark.parametrize("handling", ["return", "raise SystemError"])
def test_a_ctrl_c_that_a_solver_hides_stores_no_run(bench, handling):
    hides = f"import signal\ntry:\n    signal.raise_signal(signal.SIGINT)\nexcept BaseException:\n    {handling}"
    bench.run(solvers=bench.write_solver(before=hides), status=130)
    assert bench.rows() == []


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_ctrl_c_that_lands_in_a_finalizer_while_drawing_still_stops(bench, monkeypatch):
    class Garbage:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("arssn_bench.reporting.draw_figures", lambda *_, **__: Garbage() and [])
    assert "Interrupted" in bench.run(status=130).stderr


def test_two_processes_share_a_folder_and_a_cache(bench):
    meets = (
        "import glob, os, time\nopen(f'here-{os.getpid()}', 'w').close()\n"
        "while len(glob.glob('here-*')) < 2:\n    time.sleep(0.01)"
    )
    config = {"solvers": [bench.write_solver(step="tuned(0.5)", before=meets), "agd"], "seeds": list(range(8))}
    bench.write_config(**config)
    with started(RUN) as first, started(RUN) as second:
        outputs = [process.communicate(timeout=PATIENCE) for process in (first, second)]
    assert (first.returncode, second.returncode) == (0, 0), outputs
    assert len(bench.objectives()) == len(list((OUT / "traces").iterdir())) == 16
    assert len({(row["solver"], row["tuned"]) for row in bench.rows()}) == 2
    assert "0 run now, 16 reused" in bench.run(**config).stdout
