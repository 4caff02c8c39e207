"""What all commands do alike: errors, exit status, interrupts, progress and warnings."""

import atexit
import gc
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from gama3 import _progress
from gama3.errors import AdjustmentError, Gama3Error

if TYPE_CHECKING:
    from gama3.results.record import Record

ADJUSTED, NOT_ADJUSTED, BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 0, 1, 2, 130, 141
_QUIET_SECONDS = 2.0
_TICK = 0.25
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # names must not steer the terminal


class _Progress:
    """One line on the terminal with the stage and the time, once the work has taken a while."""

    def __init__(self) -> None:
        self.stage: str | None = None
        self.width = 0
        self.lock = threading.Lock()
        self.done = threading.Event()

    def enter(self, stage: str) -> None:
        self.stage = stage

    def show(self) -> None:
        began = time.monotonic()
        self.done.wait(_QUIET_SECONDS)
        while not self.done.is_set():
            with self.lock:
                if self.stage:
                    line = f"{self.stage[:60]} ... {time.monotonic() - began:.0f} s"
                    self._write(line.ljust(self.width))
                    self.width = len(line)
            self.done.wait(_TICK)

    def clear(self) -> None:
        with self.lock:
            if self.width:
                self._write(" " * self.width + "\r")
            self.stage, self.width = None, 0

    @staticmethod
    def _write(text: str) -> None:
        print("\r" + text, end="", file=sys.stderr, flush=True)


_shown: list[_Progress] = []


@contextmanager
def _progress_on_terminal() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    progress = _Progress()
    _shown.append(progress)
    _progress.listeners.append(progress.enter)
    threading.Thread(target=progress.show, daemon=True).start()
    try:
        yield
    finally:
        progress.done.set()
        progress.clear()
        _progress.listeners.remove(progress.enter)
        _shown.remove(progress)


def clear_progress() -> None:
    """Take the progress line away until the next stage, so that other text can be printed."""
    for progress in _shown:
        progress.clear()


def say(message: object) -> None:
    """Print a line on standard error."""
    clear_progress()
    print(_CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(message)), file=sys.stderr)


def show_warnings(result: "Record") -> None:
    """Print the warnings of a result on standard error."""
    clear_progress()
    for warning in result.warnings:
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
        with _progress_on_terminal():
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
