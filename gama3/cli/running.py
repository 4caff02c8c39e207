"""What all commands do alike: errors, exit status, interrupts, progress and warnings."""

import atexit
import gc
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from gama3 import _progress
from gama3.errors import AdjustmentError, Gama3Error

if TYPE_CHECKING:
    from gama3.results.record import Record

ADJUSTED, NOT_ADJUSTED, BAD_INPUT, NOT_SOUND, INTERRUPTED, CLOSED_PIPE = 0, 1, 2, 3, 130, 141
_QUIET_SECONDS = 2.0  # shorter work shows no progress
_TICK = 0.25  # seconds between updates of the progress line
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # names must not steer the terminal


class _Progress:
    """One line on the terminal with the stage and the time, once the work has taken a while."""

    def __init__(self) -> None:
        self._stage, self._width, self._lock = "", 0, threading.Lock()

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Show the line during some work, if standard error is a terminal."""
        done = threading.Event()
        _progress.listeners.append(self._enter)
        if sys.stderr.isatty():
            threading.Thread(target=self._update, args=[done], daemon=True).start()
        try:
            yield
        finally:
            done.set()
            self.clear()
            _progress.listeners.remove(self._enter)

    def clear(self) -> None:
        """Take the line away until the next stage, so that other text can be printed."""
        with self._lock:
            if self._width:
                print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._stage, self._width = "", 0

    def _enter(self, stage: str) -> None:
        self._stage = stage

    def _update(self, done: threading.Event) -> None:
        began, pause = time.monotonic(), _QUIET_SECONDS
        while not done.wait(pause):
            with self._lock:
                if self._stage:
                    line = f"{self._stage[:60]} ... {time.monotonic() - began:.0f} s"
                    print(f"\r{line.ljust(self._width)}", end="", file=sys.stderr, flush=True)
                    self._width = len(line)
            pause = _TICK


_PROGRESS = _Progress()


def say(message: object) -> None:
    """Print a line on standard error."""
    _PROGRESS.clear()
    print(_CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(message)), file=sys.stderr)


def show(lines: Iterable[str]) -> None:
    """Print lines on standard output, before whatever is said next."""
    _PROGRESS.clear()
    print(*lines, sep="\n", flush=True)


def show_warnings(result: "Record", fold: bool = True) -> None:
    """Print the warnings of a result on standard error, by default one for each kind."""
    from gama3.writers.common.folding import folded

    _PROGRESS.clear()
    for warning in folded(result, result.warnings) if fold else result.warnings:
        say(f"warning: {warning}")


def guarded(run: Callable[[], int]) -> int:
    """Run a command, and turn whatever can stop it into a message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError):  # a console may not know every character
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)  # imports and readers make many objects, and hardly any garbage
    atexit.register(gc.freeze)  # or Python searches all of them for garbage as it leaves
    try:
        with _PROGRESS.shown():
            status = run()
        sys.stdout.flush()
    except Gama3Error as error:
        say(f"error: {error}")
        return NOT_ADJUSTED if isinstance(error, AdjustmentError) else BAD_INPUT
    except MemoryError:
        say("error: there is not enough memory for this network")
        return NOT_ADJUSTED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except OSError as error:
        with suppress(OSError, ValueError):  # or Python fails again as it flushes on leaving
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return CLOSED_PIPE
        say(f"error: {error}")
        return BAD_INPUT
    finally:
        gc.set_threshold(*thresholds)
    return status
