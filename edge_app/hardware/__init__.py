"""Thin adapters for the camera, display, LEDs, buttons and power."""

__all__: list[str] = []
