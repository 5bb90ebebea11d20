"""Dask, with real processes on loopback."""

import ipaddress
import json
import os
import platform
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from experiment.harness import COMMAND, FIXED, PATIENCE, started, wait_until

import arssn_bench
from arssn_bench.solvers.registry import find_method

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


CLUSTER = "arssn_bench.experiment.execution.workers.cluster"
ON_WORKER = "arssn_bench.experiment.execution.workers.on_worker"


def waiting_solver(bench):
    """It leaves its process id in the working folder, and waits there for the file `go`."""
    here = str(Path.cwd())
    return bench.write_solver(
        before=f"import os, time\nwhile not os.path.exists({here!r} + '/go'):\n"
        f"    open({here!r} + f'/waiting-{{os.getpid()}}', 'w').close(); time.sleep(0.01)"
    )


def class_without_a_file():
    class Notebook(arssn_bench.Solver):
        step: float = arssn_bench.tuned(0.5)

        def iterate(self, problem, rng):
            x = 0 * rng.random(problem.features)
            while True:
                yield (x := x - self.step * problem.gradient(x))

    return Notebook


def waiting():
    return [int(path.name.removeprefix("waiting-")) for path in Path().glob("waiting-*")]


def listening(processes):
    sockets = [socket for process in processes for socket in process.net_connections()]
    return [ipaddress.ip_address(socket.laddr.ip) for socket in sockets if socket.status == psutil.CONN_LISTEN]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Servers:
    """A scheduler and its workers, each in an empty folder of its own."""

    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        self.processes = {}
        file = folder / "scheduler.json"
        self._start("scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
        self.address = wait_until(lambda: self._address_in(file), self.processes["scheduler"])

    def add_worker(self, name):
        self._start(name, "worker", self.address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0")

    def _start(self, name, *arguments):
        home = self._folder / name
        home.mkdir()
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
        environment = os.environ | {"ARSSN_BENCH_DATA": str(home / "data"), "ARSSN_BENCH_HOST": name}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes[name] = self._stack.enter_context(started(command, cwd=home, env=environment, **quiet))

    @staticmethod
    def _address_in(file):
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]


@pytest.fixture
def servers(tmp_path):
    with ExitStack() as stack:
        yield Servers(stack, tmp_path)


def test_a_cluster_that_loses_a_worker_gives_the_iterates_of_a_serial_run(bench, servers, tmp_path):
    Path("helper.py").write_text("STEP = 0.5\n")
    solver = waiting_solver(bench)
    Path("descent.py").write_text("from helper import STEP" + Path("descent.py").read_text().replace("0.5", "STEP"))
    solvers = [solver, *FIXED["solvers"], {"name": "svrg", "step": 0.5}]
    bench.write_config(solvers=solvers, seeds=[0, 1], datasets=["mine.svm", {"name": "rcv1-standin", "rows": 80}])
    servers.add_worker("first")
    inputs = {path: path.read_bytes() for path in map(Path, ("helper.py", "descent.py", "mine.svm"))}

    with started([*COMMAND, "run", "c.yaml", "--scheduler", servers.address, "--threads", "64"]) as client:
        wait_until(waiting, client)
        for path in inputs:
            path.unlink()
        servers.add_worker("late")
        wait_until(lambda: len(waiting()) == 2, client)
        servers.processes["first"].kill()
        servers.processes["first"].wait()
        Path("go").touch()
        output, errors = client.communicate(timeout=PATIENCE)
    assert client.returncode == 0 and "16 run now, 0 reused, 0 failed" in output, errors
    assert {(row["host"], row["threads"]) for row in bench.rows()} == {("late", "1")}
    assert not list((tmp_path / "late").iterdir())

    for path, content in inputs.items():
        path.write_bytes(content)
    bench.cli("run", "c.yaml", "--out", "serial")
    bench.assert_same_iterates("results/c", "serial")

    summary = arssn_bench.run(FIXED | {"solvers": class_without_a_file()}, "python", scheduler=servers.address).summary
    assert summary["host"].tolist() == ["late"] and "step" in summary["tuned"][0]


def test_a_lost_scheduler_ends_the_run_with_a_message(bench, servers):
    bench.write_config(solvers=[FIXED["solvers"][0], waiting_solver(bench)])
    servers.add_worker("only")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: (wait_until(waiting), servers.processes["scheduler"].kill()))
        result = bench.cli("run", "c.yaml", "--scheduler", servers.address, status=1)
    assert "the Dask scheduler is gone" in result.stderr
    assert len(bench.rows()) == 1


def test_no_worker_or_a_frozen_one_does_not_hold_the_call_past_its_hours(bench, servers):
    """Either would wait for ever, so no time is asserted."""
    bench.write_config(solvers=waiting_solver(bench))

    def call(seconds):
        return bench.cli("run", "c.yaml", "--scheduler", servers.address, "--hours", seconds / 3600).stderr

    assert "The same command goes on" in call(1)
    servers.add_worker("only")
    with distributed.Client(servers.address, set_as_default=False) as client:
        client.wait_for_workers(1)
    assert "The same command goes on" in call(1)  # in its job
    servers.processes["only"].send_signal(signal.SIGSTOP)
    assert "The same command goes on" in call(1)  # before it has the data


def test_local_workers_stay_on_loopback_and_end_with_ctrl_c(bench):
    solvers = ["agd", waiting_solver(bench)]
    bench.write_config(solvers=solvers, seeds=[0, 1])
    with started([*COMMAND, "run", "c.yaml", "--jobs", "2"]) as client:
        wait_until(lambda: len(waiting()) == 2, client)
        family = [psutil.Process(client.pid), *psutil.Process(client.pid).children(recursive=True)]
        addresses = listening(family)
        os.killpg(client.pid, signal.SIGINT)
        _, errors = client.communicate(timeout=PATIENCE)
    assert addresses and all(address.is_loopback for address in addresses)
    assert client.returncode == 130 and "Traceback" not in errors and "distributed" not in errors, errors
    wait_until(lambda: not any(map(is_alive, family)))
    assert [(row["solver"], row["contended"]) for row in bench.rows()] == [("agd", "true")] * 2
    Path("go").touch()
    assert "2 run now, 2 reused" in bench.run("--jobs", "2", solvers=solvers, seeds=[0, 1]).stdout


def test_a_worker_can_tell_that_its_solver_differs():
    method = find_method("agd", Path())
    assert method.is_the_same_here() and not replace(method, fingerprint="older").is_the_same_here()


def test_bad_addresses_and_a_missing_extra_get_a_message(bench, closed_port, monkeypatch):
    monkeypatch.setattr("arssn_bench.experiment.execution.workers.opening._CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{closed_port}"
    assert f"no Dask scheduler answers at {address}" in bench.run("--scheduler", address, status=1).stderr
    assert "such as tcp://host:8786" in bench.run("--scheduler", "nonsense://127.0.0.1:1", status=2).stderr
    assert "such as tcp://host:8786" in bench.run("--scheduler", "", status=2).stderr
    assert "not both" in bench.run("--scheduler", address, "--jobs", "2", status=2).stderr
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install distributed" in bench.run("--jobs", "2", status=2).stderr
    assert not Path("results").exists()


def test_a_solver_that_kills_its_workers_fails_alone(bench, monkeypatch):
    monkeypatch.setattr(f"{CLUSTER}._MOST_ATTEMPTS", 2)
    solvers = [bench.write_solver(before="import os; os._exit(9)"), *FIXED["solvers"]]
    result = bench.run("--jobs", "2", solvers=solvers, status=1)
    assert "each of the 2 workers that took this job died" in result.stderr
    assert [row["status"] for row in bench.rows()] == ["failed", "budget", "budget"]


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="about glibc's allocator")
def test_under_a_nanny_a_solver_keeps_its_pages_and_gets_its_threads(bench):
    probe = """
import json, resource, threadpoolctl
def faults_of_a_round():
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
    vectors = [np.ones(100_000) for _ in range(100)]
    return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before
faults = [faults_of_a_round() for _ in range(3)]
with open("seen.json", "w") as file:
    json.dump([faults[-1], [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]], file)
"""
    solver, environment = bench.write_solver(before=probe), dict(os.environ)
    Path("descent.py").write_text(
        Path("descent.py").read_text().replace("    step:", "    threaded_blas = True\n    step:")
    )
    bench.run("--jobs", "2", "--threads", "2", solvers=[solver])
    faults, threads = json.loads(Path("seen.json").read_text())
    assert faults < 500  # of the 20,000 pages that a round touches
    assert set(threads) == {2}
    assert dict(os.environ) == environment


class Gauged:
    """Workers in this process, each with a limit of 1 GB and a memory gauge that the test sets."""

    def __init__(self, cluster, monkeypatch):
        self.address, self.workers = cluster.scheduler_address, list(cluster.workers.values())
        self._scheduler, self._used = cluster.scheduler, {}
        for worker in self.workers:
            monkeypatch.setattr(worker.monitor, "get_process_memory", lambda worker=worker: self._used.get(worker, 0))

    def fill(self, worker, used):
        self._used[worker] = used
        status = "paused" if used > 0.8e9 else "running"
        wait_until(lambda: self._scheduler.workers[worker.address].status.name == status)


@pytest.fixture
def gauged(monkeypatch):
    monkeypatch.setattr(f"{CLUSTER}._LONGEST_PAUSE_SECONDS", 0)
    monkeypatch.setattr(f"{CLUSTER}._POLL_SECONDS", 0.02)
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    workers = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "protocol": "tcp", "memory_limit": 10**12}
    with distributed.LocalCluster(**local, **workers) as cluster:
        gauged = Gauged(cluster, monkeypatch)
        for worker in gauged.workers:
            worker.memory_manager.memory_limit = cluster.scheduler.workers[worker.address].memory_limit = 10**9
        yield gauged


def watch_submissions(monkeypatch, before=lambda address: None):
    """The addresses that jobs go to."""
    addresses, submit = [], distributed.Client.submit

    def spy(client, *arguments, workers, **options):
        addresses.extend(workers)
        before(*workers)
        return submit(client, *arguments, workers=workers, **options)

    monkeypatch.setattr(distributed.Client, "submit", spy)
    return addresses


def test_a_job_leaves_a_worker_that_pauses_before_starting_it(bench, gauged, monkeypatch):
    full, free = gauged.workers
    addresses = watch_submissions(monkeypatch, lambda address: address == full.address and gauged.fill(full, 0.9e9))
    result = bench.run("--scheduler", gauged.address)
    assert "2 run now, 0 reused, 0 failed" in result.stdout
    assert sorted(addresses) == sorted([full.address, free.address, free.address])
    assert f"{full.address} gets no job for now: Dask has paused it" in result.stderr


def test_a_job_that_has_started_outlasts_a_pause_and_then_the_run_ends_with_the_cause(bench, gauged, monkeypatch):
    gauged.fill(gauged.workers[0], 0.9e9)
    asked, run = [], distributed.Client.run

    def spy(client, function, *arguments, **options):
        answer = run(client, function, *arguments, **options)
        if function.__name__ == "has_started":
            asked.extend(answer.values())
            Path("go").touch()
        return answer

    monkeypatch.setattr(distributed.Client, "run", spy)
    solvers = [waiting_solver(bench), *FIXED["solvers"]]
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: (wait_until(waiting), gauged.fill(gauged.workers[1], 0.9e9)))
        result = bench.run("--scheduler", gauged.address, solvers=solvers, status=1)
    assert asked == [True] and [row["status"] for row in bench.rows()] == ["budget"]
    assert "no Dask worker can take a job" in result.stderr
    assert "a limit of 1.00 GB. Start workers with a higher --memory-limit" in result.stderr


def test_data_goes_in_pieces_to_the_workers_that_have_room_and_is_then_removed(bench, gauged, monkeypatch):
    monkeypatch.setattr("arssn_bench.experiment.execution.workers.parcel._PIECE_BYTES", 1000)
    full, free = gauged.workers
    gauged.fill(full, 0.8e9 - 100)
    addresses = watch_submissions(monkeypatch)
    result = bench.run("--scheduler", gauged.address)
    assert addresses == [free.address] * 2
    assert f"{full.address} can't take the data" in result.stderr and "higher --memory-limit" in result.stderr
    assert not sys.modules[ON_WORKER]._deliveries
    bench.run("--out", "serial")
    bench.assert_same_iterates("results/c", "serial")


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("__version__", "0.0.1", "it has arssn-bench 0.0.1, and needs"),
        ("memory_bytes", lambda: 5000, "for each worker there, of which there are 2. Start fewer workers"),
        ("Assembly", lambda contents: bytearray(2**62), "it is out of memory"),
        ("Assembly", lambda contents: __import__("absent_package"), "it needs arssn-bench"),
        ("Assembly", lambda contents: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_workers_that_cannot_take_the_data_say_why(bench, gauged, monkeypatch, name, value, cause):
    monkeypatch.setattr(f"{ON_WORKER}.{name}", value)
    error = bench.run("--scheduler", gauged.address, status=1).stderr.partition("no Dask worker can take a job")[2]
    assert cause in error


def test_a_worker_that_has_lost_the_data_gets_it_again(bench, gauged, monkeypatch):
    def forget_once(address):
        if len(addresses) == 1:
            sys.modules[ON_WORKER]._deliveries.clear()

    addresses = watch_submissions(monkeypatch, forget_once)
    assert "2 run now, 0 reused, 0 failed" in bench.run("--scheduler", gauged.address).stdout
    assert len(addresses) == 4
