"""Speed and memory, measured beside their baselines on whatever machine this runs on."""

__all__: list[str] = []
