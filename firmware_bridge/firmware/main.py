"""MicroPython runs this at power-up. It goes in the board's root, beside the firmware folder."""

from firmware.pico import run  # type: ignore[import-not-found]

run()
