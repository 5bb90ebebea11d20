"""Calls a function in a process of its own, which can crash or be killed without harm to the caller.

`multiprocessing` would run the caller's main script again, and its workers outlive a parent that is killed.
"""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import IO, Any, NamedTuple

import cloudpickle

from arssn_bench.experiment.execution.interrupts import postponing_interrupts

_POLL_SECONDS = 0.2
_SECONDS_TO_EXIT = 5.0
_WORKER = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import _serve; _serve()"
# Its input ends when the caller dies. A thread of the worker would not do, since compiled code can hold the GIL.
_GUARD = "import os, sys; sys.stdin.read(); os.kill(int(sys.argv[1]), 9)"

Tell = Callable[[Any], None]


class ProcessLost(Exception):
    """Raised when the process ends before the function does, or is killed for staying silent too long."""

    def __init__(self, *, was_silent: bool) -> None:
        self.was_silent = was_silent


class _Ending(NamedTuple):
    error: BaseException | None


def messages_from(function: Callable[[Tell], None], patience: Callable[[], float] = lambda: math.inf) -> Iterator[Any]:
    """Call `function(tell)` in a new process, and yield each value that it gives to `tell`.

    `patience` returns the seconds to wait for the next value. The function's own exceptions are raised here. The
    process ends when this generator does, and also if this process is killed.
    """
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with ExitStack() as stack:
        with postponing_interrupts():
            worker = _start(stack, "-P", "-c", _WORKER, stdout=subprocess.PIPE)
            _start(stack, "-I", "-S", "-c", _GUARD, str(worker.pid), stderr=subprocess.DEVNULL)
        assert worker.stdin
        reader = threading.Thread(target=_collect, args=[worker.stdout, messages], daemon=True)
        worker.stdout = None  # the reader closes it, since a child of the solver may hold its other end
        reader.start()
        with suppress(OSError), worker.stdin as request:  # if it has died already, the reader says so
            pickle.dump(sys.path, request)
            cloudpickle.dump(function, request)
        while not isinstance(message := _next_of(messages, patience()), _Ending):
            yield message
        with suppress(subprocess.TimeoutExpired):
            worker.wait(_SECONDS_TO_EXIT)  # so that it removes its temporary files
        if message.error:
            raise message.error


def _start(stack: ExitStack, *arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    process = stack.enter_context(subprocess.Popen([sys.executable, *arguments], stdin=subprocess.PIPE, **streams))
    stack.callback(process.kill)
    return process


def _collect(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with suppress(Exception), stream:
        while True:
            messages.put(pickle.load(stream))
    messages.put(_Ending(ProcessLost(was_silent=False)))


def _next_of(messages: "queue.SimpleQueue[Any]", seconds: float) -> Any:
    # Short waits are counted, and not timed, so that a suspension is not taken for silence.
    while seconds > 0:
        with suppress(queue.Empty):
            return messages.get(timeout=_POLL_SECONDS)
        seconds -= _POLL_SECONDS
    raise ProcessLost(was_silent=True)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller handles Ctrl-C
    with os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # so that what a solver prints is not taken for a reply

        def tell(message: Any) -> None:
            replies.write(cloudpickle.dumps(message))
            replies.flush()

        try:
            pickle.load(sys.stdin.buffer)(tell)
        except Exception as error:
            tell(_Ending(error))
        else:
            tell(_Ending(None))
