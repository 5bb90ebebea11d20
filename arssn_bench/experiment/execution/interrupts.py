"""Makes Ctrl-C work reliably around other people's code, which may swallow it or be left in a bad state by it."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker


@contextmanager
def honouring_interrupts(*, at_once: bool = True) -> Iterator[None]:
    """Raise KeyboardInterrupt if Ctrl-C came during the block, even if the block caught it and left its work short.

    Without `at_once`, the block is not interrupted, and the exception is raised only at its end.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupted = False

    def note(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        if at_once:
            raise KeyboardInterrupt

    # In a finalizer, Python would print the interrupt with a traceback and carry on.
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is KeyboardInterrupt else report(lost)
    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = report
        if interrupted:
            raise KeyboardInterrupt


@contextmanager
def postponing_interrupts() -> Iterator[None]:
    """Hold back Ctrl-C until the block has ended.

    Processes that the block starts never see the signal, so that we can shut them down in order ourselves.
    """
    with honouring_interrupts(at_once=False):
        if not hasattr(signal, "pthread_sigmask"):
            yield
            return
        resource_tracker.ensure_running()  # starting it later would undo the mask
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
