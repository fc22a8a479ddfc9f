"""Getting the state to the LEDs at once, and to displays without ever waiting for them."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from queue import SimpleQueue

from edge_app.control.ports import Indicator
from edge_app.control.state import State

LAST_PICTURE_S = 2.0  # a display that hangs must not keep the service from stopping

logger = logging.getLogger(__name__)


class Presenter:
    """An indicator over the LEDs and any number of displays, which may be slow, or fail."""

    def __init__(self, leds: Indicator | None = None) -> None:
        self._leds = leds
        self._state: State | None = None
        self._painters: list[_Painter] = []

    def show(self, state: State) -> None:
        if state != self._state:
            self._state = state
            if self._leds:
                self._leds.show(state)
            for painter in self._painters:
                painter.offer(state)

    @contextmanager
    def drawing_on(self, *displays: Indicator) -> Iterator[None]:
        """Keep these up to date, in this order, from a thread of their own."""
        painter = _Painter(displays)
        if self._state:
            painter.offer(self._state)
        self._painters.append(painter)
        try:
            yield
        finally:
            self._painters.remove(painter)
            painter.finish()


class _Painter:
    """Draws the newest state, and passes over those that came while it was drawing."""

    def __init__(self, displays: tuple[Indicator, ...]) -> None:
        self._displays = displays
        self._newest: list[State] = []
        self._news: SimpleQueue[bool] = SimpleQueue()
        self._complaint = ""
        self._thread = threading.Thread(target=self._run, name="display", daemon=True)
        self._thread.start()

    def offer(self, state: State) -> None:
        self._newest[:] = [state]
        if self._news.empty():
            self._news.put(True)

    def finish(self) -> None:
        self._news.put(False)
        self._thread.join(LAST_PICTURE_S)

    def _run(self) -> None:
        while self._news.get():
            state = self._newest[0]
            for display in self._displays:
                self._draw(display, state)

    def _draw(self, display: Indicator, state: State) -> None:
        """A failed display is tried again at the next state: its cable may only have been loose."""
        try:
            display.show(state)
        except Exception as error:
            if str(error) != self._complaint:
                self._complaint = str(error)
                logger.warning("going on with the LEDs alone: %s", error)
