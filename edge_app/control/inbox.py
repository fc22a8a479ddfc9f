"""Presses and the request to stop, on their way from other threads and signals to the loop."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue

from edge_app.control.faults import Interrupted
from edge_app.control.state import Button

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class Inbox:
    """`press`, `wake` and `stop` may be called from anywhere, a signal handler included."""

    def __init__(self) -> None:
        self.stopping = False
        self._events: SimpleQueue[Button | None] = SimpleQueue()

    def press(self, button: Button) -> None:
        self._events.put(button)

    def wake(self) -> None:
        self._events.put(None)

    def stop(self) -> None:
        self.stopping = True
        self.wake()

    def wait(self, timeout_s: float) -> Button | None:
        """The next press; None when woken, or after the timeout."""
        try:
            return self._events.get(timeout=timeout_s)
        except Empty:
            return None

    def drain(self) -> bool:
        """Forget what is waiting, and say whether that included a press."""
        waiting = [self._events.get() for _ in range(self._events.qsize())]
        return any(waiting)

    def check(self) -> None:
        """Raise Interrupted after any press, or a request to stop."""
        if self.drain() or self.stopping:
            raise Interrupted

    @contextmanager
    def stopped_by_signals(self) -> Iterator[None]:
        """Unhandled, SIGTERM would skip switching off and recording."""
        before = {number: signal.signal(number, lambda *_: self.stop()) for number in STOP_SIGNALS}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
