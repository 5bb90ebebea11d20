import subprocess
import sys
from types import SimpleNamespace

import pytest

from arssn_bench.experiment.timing import machine
from arssn_bench.experiment.timing.machine import ContentionWatch
from arssn_bench.kernels.threads import available_cores

saw_any = ContentionWatch.saw_any  # before the other tests' fixture silences it


def test_another_process_on_a_needed_core_is_seen():
    spin = "import time\nend = time.monotonic() + 0.5\nwhile time.monotonic() < end: pass"
    watch = ContentionWatch(available_cores())
    with watch:
        subprocess.run([sys.executable, "-S", "-c", spin], check=True)
    assert saw_any(watch)


@pytest.mark.parametrize(
    ("threads", "ours", "theirs", "seconds", "is_contended"),
    [
        (2, 2, 0, 10, False),  # our own threads are no contention
        (2, 1, 0.2, 10, False),  # nor is a system that is never quite idle
        (2, 1, 0.5, 10, True),
        (1, 1, 1, 10, False),  # a core was left spare
        (1, 0.5, 1.5, 10, True),
        (2, 1, 1, 0.02, False),  # too short to tell from the system's ticks
    ],
)
def test_only_what_others_took_during_the_blocks_counts(monkeypatch, threads, ours, theirs, seconds, is_contended):
    used = SimpleNamespace(wall=0.0, ours=0.0, theirs=0.0)

    def cpu_times(percpu):
        return [SimpleNamespace(user=(used.ours + used.theirs) / 2, idle=1e6)] * 2

    monkeypatch.setattr(machine, "available_cores", lambda: 2)
    monkeypatch.setattr(machine, "os", SimpleNamespace())
    monkeypatch.setattr(machine, "psutil", SimpleNamespace(cpu_times=cpu_times))
    monkeypatch.setattr(
        machine, "time", SimpleNamespace(perf_counter=lambda: used.wall, process_time=lambda: used.ours)
    )
    watch = ContentionWatch(threads)
    for _ in range(2):
        with watch:
            used.wall += seconds
            used.ours += ours * seconds
            used.theirs += theirs * seconds
        used.wall += 100  # while the run is paused
        used.theirs += 200
    assert saw_any(watch) == is_contended
