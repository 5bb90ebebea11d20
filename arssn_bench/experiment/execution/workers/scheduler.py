"""Requests to a Dask scheduler, each of which gives up at a deadline."""

import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

import distributed

from arssn_bench.errors import BenchError
from arssn_bench.experiment.execution.deadline import Deadline

_POLL_SECONDS = 0.2


class Worker(NamedTuple):
    address: str
    host: str
    paused: bool  # Dask starts no task on a worker that is near its memory limit
    memory: int
    memory_limit: int


def _ask(question: Callable[[], Any], deadline: Deadline) -> Any:
    """Return `question()`. Raise `OutOfTime` at the deadline, and `BenchError` if the scheduler is gone.

    The call is made in a thread that we can leave behind, since a frozen worker or scheduler never answers.
    """
    answer: Future[Any] = Future()

    def put() -> None:
        try:
            answer.set_result(question())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=put, daemon=True).start()
    while not wait([answer], _POLL_SECONDS).done:
        deadline.check()
    try:
        return answer.result()
    except (OSError, RuntimeError, AttributeError, distributed.CancelledError) as error:
        raise BenchError("the Dask scheduler is gone. What had finished is kept") from error


def list_workers(client: Any, deadline: Deadline) -> dict[str, Worker]:
    # `scheduler_info` would hide a lost scheduler.
    workers = _ask(lambda: client.sync(client.scheduler.identity), deadline)["workers"]
    return {
        address: Worker(
            address,
            facts["host"],
            facts["status"] == "paused",
            facts["metrics"].get("memory", 0),
            facts["memory_limit"] or 0,
        )
        for address, facts in workers.items()
    }


def call(
    client: Any, deadline: Deadline, addresses: list[str] | None, function: Callable, *arguments: object
) -> dict[str, Any]:
    """Call `function` on the workers at `addresses`, and return each one's result or exception by its address.

    With `addresses` of None, every worker is called. Unlike a Dask task, such a call reaches a paused worker.
    """
    return _ask(lambda: client.run(function, *arguments, workers=addresses, on_error="return"), deadline)


def workers_on_host(workers: dict[str, Worker]) -> dict[str, int]:
    counts = Counter(worker.host for worker in workers.values())
    return {address: counts[worker.host] for address, worker in workers.items()}
