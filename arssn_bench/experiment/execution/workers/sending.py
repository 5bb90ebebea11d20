"""Getting the data to the workers."""

import errno
import logging
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from arssn_bench import __version__
from arssn_bench.errors import BenchError
from arssn_bench.experiment.execution.deadline import Deadline, OutOfTime
from arssn_bench.experiment.execution.jobs import Workload
from arssn_bench.experiment.execution.workers import on_worker
from arssn_bench.experiment.execution.workers.parcel import Parcel
from arssn_bench.experiment.execution.workers.scheduler import Worker, call, workers_on_host

_DISCARD_SECONDS = 1.0  # that we wait. A worker that is slower still frees the data

_logger = logging.getLogger("arssn_bench")


class WorkersData:
    """The one workload that our workers hold. Each gets it before its first job, also one that joins late."""

    def __init__(self, client: Any, deadline: Deadline) -> None:
        self.name = f"arssn-workload-{uuid.uuid4().hex}"
        self.holders: set[str] = set()
        self.refusals: dict[str, str] = {}  # why each worker that can't take it can't
        self._client, self._deadline = client, deadline
        self._workload: Workload | None = None

    def change_to(self, workload: Workload | None) -> None:
        if workload is self._workload:
            return
        if self._workload is not None and self._client.status == "running":
            with suppress(BenchError, OutOfTime):
                call(self._client, Deadline(time.time() + _DISCARD_SECONDS), None, on_worker.discard, self.name)
        self._workload, self.holders, self.refusals = workload, set(), {}

    def send(self, addresses: Iterable[str], workers: dict[str, Worker]) -> None:
        """Send the workload to those of the workers at `addresses` that don't hold it yet.

        Afterwards, each of them is in `holders`, is in `refusals`, or has been lost.
        """
        if not (takers := [address for address in addresses if address not in self.holders]):
            return
        parcel = Parcel(self._workload)
        takers = self._tell(takers, on_worker.make_room, parcel.contents, __version__, workers_on_host(workers))
        for piece in parcel.pieces():
            if not takers:
                break
            takers = self._tell(takers, on_worker.receive, piece)
        self.holders.update(takers)

    def _tell(self, addresses: list[str], function: Callable[..., None], *arguments: object) -> list[str]:
        """Call `function` on some workers, note any refusals, and return the addresses where it succeeded."""
        errors = call(self._client, self._deadline, addresses, function, self.name, *arguments)
        for address, error in errors.items():
            if error is not None and (cause := _refusal(error)):
                _logger.warning("the worker at %s can't take the data: %s", address, cause)
                self.refusals[address] = cause
        return [address for address, error in errors.items() if error is None]


def _refusal(error: Exception) -> str | None:
    """Return why a worker refused the data, given its error, or None if the error means that the worker is lost."""
    if isinstance(error, BenchError):
        return str(error)
    if isinstance(error, ImportError | AttributeError):
        return f"it needs arssn-bench {__version__} ({error})"
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return "it is out of memory"
    return None if isinstance(error, OSError) else f"{type(error).__name__}: {error}"
