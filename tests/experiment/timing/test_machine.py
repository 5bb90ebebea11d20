import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from arssn_bench.experiment.timing import clock, machine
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
    monkeypatch.setattr(machine, "_seconds_waited_for_a_core", lambda: 0.0)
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


@pytest.mark.parametrize(
    ("waited", "computed", "is_contended"),
    [
        (0.030, 0.008, True),  # too short for the system's ticks
        (0.002, 0.036, False),
        (0.030, 0.076, False),  # our own threads had both cores
        (0.000, 0.008, False),  # a solver that sleeps
    ],
)
def test_a_brief_wait_for_a_core_is_seen(monkeypatch, waited, computed, is_contended):
    used = SimpleNamespace(wall=0.0, computed=0.0, waited=0.0)
    monkeypatch.setattr(machine, "available_cores", lambda: 2)
    monkeypatch.setattr(machine, "_seconds_used_by_others", lambda: 0.0)
    monkeypatch.setattr(machine, "_seconds_waited_for_a_core", lambda: used.waited)
    monkeypatch.setattr(
        machine, "time", SimpleNamespace(perf_counter=lambda: used.wall, process_time=lambda: used.computed)
    )
    watch = ContentionWatch(1)
    with watch:
        used.wall, used.computed, used.waited = 0.038, computed, waited
    assert saw_any(watch) == is_contended


@pytest.mark.parametrize(
    ("gap", "computed", "suspended"),
    [(6.0, 0.05, 5.95), (0.1, 0.0, 0.0), (6.0, 6.0, 0.0)],
    ids=["suspended", "a late beat", "native code that holds the interpreter"],
)
def test_only_time_without_work_or_beats_is_a_suspension(monkeypatch, gap, computed, suspended):
    used, suspensions = SimpleNamespace(wall=0.0, computed=0.0), clock._Suspensions()
    suspensions._thread = "none is wanted"
    fake = SimpleNamespace(perf_counter=lambda: used.wall, process_time=lambda: used.computed, sleep=time.sleep)
    monkeypatch.setattr(clock, "time", fake)
    used.wall = 100.0  # nobody was watching
    with suspensions:
        used.wall, used.computed = used.wall + gap, computed
        assert suspensions.seconds == pytest.approx(suspended)
    used.wall += 100
    assert suspensions.seconds == pytest.approx(suspended)


SUSPENDED = """
import sys
from arssn_bench.experiment.timing import clock, machine
watch = machine.ContentionWatch(1)
with watch:
    print(flush=True)
    sys.stdin.readline()
print(watch._was_suspended, clock.suspensions.seconds)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs job control")
def test_a_real_suspension_is_seen_and_taken_off_the_clock():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SUSPENDED], **pipes) as process:
        process.stdout.readline()
        os.kill(process.pid, signal.SIGSTOP)
        time.sleep(1)
        os.kill(process.pid, signal.SIGCONT)
        seen, seconds = process.communicate("\n")[0].split()
    assert seen == "True" and float(seconds) > 0.5
