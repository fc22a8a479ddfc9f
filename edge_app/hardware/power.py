"""The battery, as the kernel reports it, and shutting down without privileges."""

import os
from pathlib import Path

from edge_app.control.ports import Battery
from edge_app.errors import FringeidError

SUPPLIES = Path("/sys/class/power_supply")
SHUTDOWN_REQUEST = "poweroff"  # deploy/fringeid-poweroff.path watches for this file


def read_battery(supplies: Path = SUPPLIES) -> Battery | None:
    """The device's own battery, or None if no gauge answers. Of several, the fullest."""
    # A wireless keyboard's battery has the scope "Device".
    own = [supply for supply in supplies.glob("*") if _text(supply / "scope") != "Device"]
    batteries = [
        supply
        for supply in own
        if _text(supply / "type") in ("Battery", "UPS") and _text(supply / "present") != "0"
    ]
    percents = [percent for supply in batteries if (percent := _percent(supply)) is not None]
    if not percents:
        return None
    states = {_text(supply / "status") for supply in batteries}
    # A charger too weak for the load is online while the battery still runs down.
    plugged = any(_number(supply / "online") for supply in own if supply not in batteries)
    charging = "Charging" in states or (
        "Discharging" not in states and (plugged or "Full" in states)
    )
    return Battery(max(percents), charging)


def shut_down() -> None:
    """Ask systemd to power off. It stops the service with SIGTERM first."""
    folder = os.environ.get("RUNTIME_DIRECTORY")
    if not folder:
        raise FringeidError("only the fringeid service can power off: switch off by hand")
    try:
        Path(folder, SHUTDOWN_REQUEST).touch()
    except OSError as error:
        raise FringeidError(f"cannot power off ({error.strerror}): switch off by hand") from error


def _percent(supply: Path) -> int | None:
    shares = [(_number(supply / "capacity"), 100)] + [
        (_number(supply / f"{quantity}_now"), _number(supply / f"{quantity}_full"))
        for quantity in ("energy", "charge")
    ]
    for now, full in shares:
        if now is not None and full:
            return min(100, round(100 * now / full))
    return None


def _number(path: Path) -> int | None:
    text = _text(path)
    return int(text) if text.isdecimal() else None


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:  # a gauge that does not answer on its bus fails the read
        return ""
