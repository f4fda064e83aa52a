"""Where an own method runs: in a supervised child process, or else in the caller's.

Both hosts take `prepare`, which returns the function to call, and have the same two methods.
"""

import ctypes
import faulthandler
import fcntl
import gc
import io
import os
import resource
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import psutil

from batchshop.errors import InputError
from batchshop.own.clock import Clock, Timed
from batchshop.own.failure import Failure, how_it_ended
from batchshop.own.limits import Limits

Prepare = Callable[[], Callable[..., Any]]

# Seconds between two looks at a run.
INTERVAL = 0.02
_PR_SET_CHILD_SUBREAPER = 36  # from <linux/prctl.h>


class Worker:
    """A child process that makes one call after another, and is replaced after a failure.

    It leads a process group of its own. Whatever it starts is timed, limited and ended with it.
    """

    def __init__(self, prepare: Prepare, clock: Clock) -> None:
        self._prepare, self._clock = prepare, clock
        self._process: psutil.Process | None = None

    def call(self, arguments: tuple[Any, ...], limits: Limits) -> Timed:
        """Call the function in the child. Raise a Failure if it dies or passes a limit."""
        try:
            if self._process is None:
                self._start()
            with suppress(BrokenPipeError):  # the wait for its reply finds out how it died
                self._connection.send((arguments, limits))
            reply = self._reply(limits)
        except BaseException:
            self._kill()
            raise
        if isinstance(reply, Failure):
            self.close()  # so that nothing of this run can spoil the next
            raise reply
        return reply

    def close(self) -> None:
        """Let the child write out its files, and end it with all that it started."""
        try:
            if self._process is not None:
                with suppress(OSError):
                    self._connection.send(None)
                    self._connection.poll(5)
        finally:
            self._kill()

    def _start(self) -> None:
        self._connection, theirs = Pipe()
        lifeline, self._lifeline = os.pipe()
        sys.stdout.flush()
        sys.stderr.flush()
        if not (child := os.fork()):
            self._connection.close()
            os.close(self._lifeline)
            _be_the_worker(theirs, lifeline, self._prepare, self._clock)
        self._process = psutil.Process(child)
        theirs.close()
        os.close(lifeline)
        self._inherited_bytes = self._reply(Limits())
        try:
            refusal = self._reply(Limits())
        except Failure as failure:
            raise InputError(f"{failure.cause} while its file was imported") from None
        if refusal:
            raise refusal

    def _reply(self, limits: Limits) -> Any:
        """Wait for the child's next message, and hold it to the limits meanwhile."""
        assert self._process
        pause = INTERVAL
        while not self._connection.poll(pause):
            looked = time.monotonic()
            if self._clock.expired:
                raise limits.out_of_time()
            if limits.megabytes and self._uses_more_than(limits.bytes):
                raise limits.out_of_memory()
            # Its own children may keep the pipe open after its death.
            if self._process.status() == psutil.STATUS_ZOMBIE:
                break
            # A look is slow where many processes run, and should not take the run's processor.
            pause = max(INTERVAL, 10 * (time.monotonic() - looked))
        with suppress(EOFError, OSError):
            if self._connection.poll():
                return self._connection.recv()
        raise Failure("crashed", f"it {how_it_ended(self._kill())}")

    def _uses_more_than(self, limit: float) -> bool:
        """Tell whether the child and its descendants hold more memory, beyond what it inherited."""
        assert self._process
        members = [self._process, *self._process.children(recursive=True)]

        def total(size: Callable[[psutil.Process], int]) -> int:
            sizes = []
            for member in members:
                with suppress(psutil.Error):
                    sizes.append(size(member))
            return sum(sizes)

        if total(lambda member: member.memory_info().rss) - self._inherited_bytes <= limit:
            return False
        # That sum counts a page once for each process that shares it. This one is slower.
        return total(lambda member: member.memory_full_info().pss) > limit

    def _kill(self) -> int:
        """End the child and all its descendants, and return its exit code."""
        if (process := self._process) is None:
            return 0
        self._process = None
        # It goes last, since it holds on to the descendants that have left its group.
        process.suspend()
        kill_descendants(process)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        self._connection.close()
        os.close(self._lifeline)
        self._clock.stop()
        return os.waitstatus_to_exitcode(os.waitpid(process.pid, 0)[1])


class InProcess:
    """Calls a function in this process, where a notebook's variables and debugger can see it.

    An alarm enforces the time limit. It interrupts Python code, but not compiled code.
    """

    def __init__(self, prepare: Prepare, clock: Clock) -> None:
        self._function, self._clock = prepare(), clock

    def call(self, arguments: tuple[Any, ...], limits: Limits) -> Timed:
        """Call the function. Raise a Failure if it passes its time limit."""
        try:
            with self._alarm(limits):
                return _timed(self._function, arguments, limits, self._clock)
        except _Alarm:
            raise limits.out_of_time() from None

    def close(self) -> None:
        """There is nothing to end."""

    @contextmanager
    def _alarm(self, limits: Limits) -> Iterator[None]:
        if not limits.seconds or threading.current_thread() is not threading.main_thread():
            yield
            return

        def ring(*_: Any) -> None:
            if self._clock.expired:
                raise _Alarm

        handler = signal.signal(signal.SIGALRM, ring)
        timer = signal.setitimer(signal.ITIMER_REAL, min(limits.seconds_with_grace, 1e8), 0.1)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, *timer)
            signal.signal(signal.SIGALRM, handler)


class _Alarm(BaseException):
    """The time is up. A function's own `except Exception` lets it through."""


def kill_descendants(process: psutil.Process) -> None:
    """Kill all that a process has started, and whatever those start meanwhile."""
    while True:
        living = []
        for descendant in process.children(recursive=True):
            with suppress(psutil.Error):
                status = descendant.status()
                descendant.kill()
                living += [descendant] * (status != psutil.STATUS_ZOMBIE)
        if not living:
            return
        time.sleep(0.001)


def _timed(function: Any, arguments: tuple[Any, ...], limits: Limits, clock: Clock) -> Timed:
    timed = clock.measure(partial(function, *arguments), limits.seconds_with_grace)
    if timed.seconds > limits.seconds_with_grace:
        raise limits.out_of_time()
    return timed


def _be_the_worker(
    connection: Connection, lifeline: int, prepare: Prepare, clock: Clock
) -> NoReturn:
    """Run the child's whole life. It must never return into its parent's code."""
    try:
        gc.freeze()  # the parent's objects are none of its business
        _lead_a_group(lifeline)
        with suppress(OSError, ValueError, AttributeError, RuntimeError):
            sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
        with suppress(OSError, ValueError, AttributeError, RuntimeError):
            faulthandler.enable(sys.stdout)  # a segmentation fault leaves its line in the log
        _serve(connection, prepare, clock)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _lead_a_group(lifeline: int) -> None:
    """Start a process group that no descendant can escape, and that dies with the parent."""
    os.setsid()
    if sys.platform == "linux":
        # An orphan is adopted by this process and not by the system.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        # However the parent ends, its end of the pipe closes, and the system kills this group.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _serve(connection: Connection, prepare: Prepare, clock: Clock) -> None:
    """Send the inherited memory, then None or why nothing can run, then a reply to each call."""
    inherited_bytes = psutil.Process().memory_info().rss
    connection.send(inherited_bytes)
    try:
        function = prepare()
    except InputError as error:
        if error.__cause__:
            traceback.print_exception(error.__cause__)
        connection.send(error)
        return
    connection.send(None)
    while request := connection.recv():
        arguments, limits = request
        try:
            reply: Timed | Failure = _timed(function, arguments, limits, clock)
        except Failure as failure:
            reply = failure
        if _peak_bytes() - inherited_bytes > limits.bytes:  # between two of the parent's looks
            reply = limits.out_of_memory()
        connection.send(reply)
    for file in [sys.stdout, sys.stderr, *gc.get_objects()]:
        if issubclass(type(file), io.IOBase):
            with suppress(OSError, ValueError):
                file.flush()
    connection.send(None)
    signal.pause()  # until the parent has ended its descendants


def _peak_bytes() -> int:
    """Return the most memory that this process, or any one of its ended children, has held."""
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * max(resource.getrusage(who).ru_maxrss for who in whose)
