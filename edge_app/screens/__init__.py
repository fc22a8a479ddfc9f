"""What the device shows: a state as an image, and as an LED pattern."""

__all__: list[str] = []
