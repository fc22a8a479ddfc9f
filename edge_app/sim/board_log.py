"""When each source was really on, whatever the host believed."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

KEPT_GLOWS = 2000  # many scans' worth, in fixed memory


@dataclass(frozen=True)
class Glow:
    """One source at one share of full power. `end_s` is infinite while it lasts."""

    source: str
    power: float
    start_s: float
    end_s: float = math.inf


class LightLog:
    def __init__(self) -> None:
        self._ended: deque[Glow] = deque(maxlen=KEPT_GLOWS)
        self._lit: dict[str, Glow] = {}

    def record(self, powers: Mapping[str, float], time_s: float) -> None:
        """From `time_s`, these sources are at these powers."""
        for source, power in powers.items():
            glow = self._lit.get(source)
            if glow and glow.power != power:
                self._ended.append(replace(self._lit.pop(source), end_s=time_s))
            if power and source not in self._lit:
                self._lit[source] = Glow(source, power, time_s)

    @property
    def powers(self) -> dict[str, float]:
        return {source: glow.power for source, glow in self._lit.items()}

    def history(self) -> list[Glow]:
        return sorted([*self._ended, *self._lit.values()], key=lambda glow: glow.start_s)

    def mean_powers(self, start_s: float, end_s: float) -> dict[str, float]:
        """What an exposure from `start_s` to `end_s` saw of each source."""
        glows = list(self._lit.values())
        for glow in reversed(self._ended):
            if glow.end_s <= start_s:
                break
            glows.append(glow)
        means: dict[str, float] = {}
        for glow in glows:
            share = (min(glow.end_s, end_s) - max(glow.start_s, start_s)) / (end_s - start_s)
            if share > 0:
                means[glow.source] = means.get(glow.source, 0.0) + share * glow.power
        return means
