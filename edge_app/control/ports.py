"""All that the control loop knows of the hardware and of time."""

from typing import Protocol

from edge_app.control.state import State


class Clock(Protocol):
    """The `time` module is the real one."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class Indicator(Protocol):
    """A display or a set of LEDs. It is called only when the state changes."""

    def show(self, state: State) -> None: ...
