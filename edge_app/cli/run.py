"""`fringeid run`."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_app.cli.common import PATH, pass_home, warn
from edge_app.cli.wiring import open_device, profile_option, settings_of, simulate_option
from edge_app.control.inbox import Inbox
from edge_app.control.ports import Clock
from edge_app.control.presenter import Presenter
from edge_app.control.service import Service
from edge_app.errors import FringeidError
from edge_app.home import Home
from edge_app.records.syncer import Syncer
from edge_app.settings import Settings

if TYPE_CHECKING:
    from edge_app.sim.device import SimulatedDevice
    from edge_app.sim.panel import Panel

# numpy lets go of the interpreter's lock dozens of times a frame. At the usual 5 ms to get it back
# from a busy thread, such as a sync that is ending, one frame would outlast the board's patience.
SWITCH_INTERVAL_S = 2e-4


@dataclass(frozen=True)
class Simulation:
    device: "SimulatedDevice"
    panel: "Panel"


@click.command()
@simulate_option
@profile_option
@click.option("--screen", type=PATH, metavar="FILE.png", help="Keep the simulated screen here.")
@pass_home
def run(home: Home, simulate: str | None, profile: str | None, screen: Path | None) -> None:
    """Run the service: buttons, display, LEDs and sync. With --simulate, keys are the buttons."""
    if screen and simulate is None:
        raise click.UsageError("--screen needs --simulate")
    settings, inbox = settings_of(home, profile=profile), Inbox()
    _require_pi_extra()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    with inbox.stopped_by_signals(), ExitStack() as held:
        simulation = None
        if simulate is not None:
            from edge_app.cli.simulation import simulator_for
            from edge_app.sim.device import PacedClock
            from edge_app.sim.panel import Panel

            device = simulator_for(settings, simulate, PacedClock())
            panel = held.enter_context(Panel(settings.pins, settings.display, screen))
            simulation = Simulation(device, panel)
        service, presenter = held.enter_context(started_service(home, settings, inbox, simulation))
        if simulation:
            from edge_app.sim.terminal import Terminal

            terminal = held.enter_context(Terminal(simulation.panel, inbox.stop))
            held.enter_context(presenter.drawing_on(terminal))
        service.serve()


@contextmanager
def started_service(
    home: Home,
    settings: Settings,
    inbox: Inbox,
    simulation: Simulation | None,
    clock: Clock = time,
) -> Iterator[tuple[Service, Presenter]]:
    """The service, tested and ready to serve. The buttons work only from then on."""
    from edge_app.hardware.buttons import Buttons
    from edge_app.hardware.display import OpeningDisplay
    from edge_app.hardware.leds import Leds
    from edge_app.hardware.pins import open_pins

    panel = simulation.panel if simulation else None
    with ExitStack() as held:
        use = held.enter_context
        factory = panel.factory if panel else use(open_pins(settings.pins))
        presenter = Presenter(use(Leds(factory, settings.pins)))
        display = None
        if settings.display.kind != "none":
            bus = panel and panel.bus
            display = use(OpeningDisplay(factory, settings.pins, settings.display, bus))
            use(presenter.drawing_on(display, *([panel] if panel else [])))
        device = use(open_device(home, settings, simulation.device if simulation else None))
        syncer = use(Syncer(device.log, home, settings.sync, inbox.wake))
        service = Service(device, inbox, presenter, syncer, clock)
        service.start()
        if display and (error := display.failure()):
            warn(f"going on with the LEDs alone: {error}")
        use(Buttons(factory, settings.pins, inbox.press))
        yield service, presenter


def _require_pi_extra() -> None:
    try:
        import edge_app.hardware.display  # noqa: F401
    except ModuleNotFoundError as error:
        raise FringeidError(f'{error.name} is missing: pip install ".[pi]"') from error
