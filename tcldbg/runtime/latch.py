"""A value that one thread sets and others wait for."""

import math
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

T = TypeVar("T")

_WAKE_SECONDS = 0.2


class Latch(Generic[T]):
    def __init__(self) -> None:
        self.outcome: T | None = None
        self._waiters: set[SimpleQueue[None]] = set()

    def settle(self, outcome: T | None) -> None:
        self.outcome = outcome
        for waiter in self._waiters.copy():
            waiter.put(None)

    def wait(self, timeout: float | None = None) -> T:
        # Signal handlers raise in here, which a Condition does not survive. And one whose signal comes just
        # as we block only runs once we wake.
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        waiter: SimpleQueue[None] = SimpleQueue()
        self._waiters.add(waiter)
        try:
            while (outcome := self.outcome) is None:
                if (left := deadline - time.monotonic()) <= 0:
                    raise TimeoutError("the program is still running")
                with suppress(Empty):
                    waiter.get(timeout=min(left, _WAKE_SECONDS))
            return outcome
        finally:
            self._waiters.discard(waiter)
