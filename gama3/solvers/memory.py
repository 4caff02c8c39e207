"""Refuses a computation that cannot fit in memory, before it starts."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from gama3.errors import AdjustmentError

ALWAYS_FITS = 1 << 27  # bytes, for which the system is not even asked
ASSUMED = 8 << 30  # bytes of an ordinary computer, for a system that does not tell
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require(numbers: int, what: str, way_out: str) -> None:
    """Raise an error if so many floating-point numbers do not fit."""
    needed = 8 * numbers
    if needed > ALWAYS_FITS and needed > 0.8 * installed():  # a fifth is for all else
        raise AdjustmentError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{installed() / 1e9:,.1f} GB. {way_out}"
        )


@cache
def installed() -> int:
    """The bytes of physical memory, or the limit of the container if that is lower."""
    limits = []
    if sys.platform == "win32":
        import ctypes

        kilobytes = ctypes.c_ulonglong()
        if ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes)):
            limits.append(1024 * kilobytes.value)
    else:
        with suppress(ValueError, OSError):
            limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        for path in CONTAINER_LIMITS:
            with suppress(ValueError, OSError):
                limits.append(int(Path(path).read_text(encoding="ascii")))
    return min((limit for limit in limits if limit > 0), default=ASSUMED)
