"""Long work: a progress bar that appears late, and calls that Ctrl-C can leave."""

import _thread
import math
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

DELAY = 1.0  # seconds
_SPELL = 10  # seconds with no compiling, after which more of it is a new wait
_LONG = 20_000_000  # operations
T = TypeVar("T")


def _wanted() -> bool:
    """Say whether to draw bars: as BIDSTOCK_PROGRESS says, or else where someone is watching."""
    setting = os.environ.get("BIDSTOCK_PROGRESS", "").lower()
    with suppress(AttributeError, ValueError):  # stderr may be None, or closed
        watched = sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
        return setting not in ("0", "false", "no", "off") if setting else watched
    return False


class CompilingNote:
    """Tells someone who is watching why they wait: once for each spell of compiling."""

    def __init__(self) -> None:
        self.last = -math.inf

    def __call__(self) -> None:
        """Mark that a function is being compiled."""
        if time.monotonic() > self.last + _SPELL and _wanted():
            note = "bidstock is compiling what this call needs. It takes some seconds, this once."
            print(note, file=sys.stderr, flush=True)
        self.last = time.monotonic()


class Progress:
    """Count work inside a ``with`` block. Short work pays for no bar and prints nothing."""

    done = 0
    due: float | None = None
    bar: Any = None

    def __init__(self, label: str, unit: str, total: int | None = None) -> None:
        self.label = label
        self.unit = unit
        self.total = total

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self.bar is not None:
            self.bar.close()

    def add(self, count: int) -> None:
        """Record more finished work."""
        self.done += count
        if self.bar is not None:
            self.bar.update(count)
        elif self.due is None:  # the first step may have compiled, so the clock starts after it
            self.due = time.monotonic() + DELAY
        elif time.monotonic() >= self.due and _wanted():
            from tqdm import tqdm

            counts = {"total": self.total, "initial": self.done}
            self.bar = tqdm(desc=self.label, unit=f" {self.unit}", leave=False, **counts)


def interruptible(work: float, function: Callable[..., T], *arguments: Any) -> T:
    """Make a compiled call of about `work` operations, so that Ctrl-C is seen soon."""
    return function(*arguments) if work < _LONG else on_thread(function, *arguments)


def on_thread(function: Callable[..., T], *arguments: Any) -> T:
    """Make a call on a thread that no signal reaches, while this one waits and can be stopped.

    It uses a bare lock, because Ctrl-C can leave the conditions in `threading` broken.
    """
    results = []
    errors = []
    running = _thread.allocate_lock()

    def run() -> None:
        try:
            results.append(function(*arguments))
        except BaseException as error:
            errors.append(error)
        running.release()

    running.acquire()
    try:
        _thread.start_new_thread(run, ())
        while not running.acquire(timeout=0.1):
            pass
    finally:
        if not results and not errors:  # a short call may finish; a long one is left to run out
            running.acquire(timeout=0.2)
    if errors:
        raise errors[0]
    return results[0]
