"""The result of an identification, as values. This module needs neither numpy nor scipy."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

BY_GLOW_ALONE = "by glow alone: confirm"
"""The next step after a name that rests on another instrument's fluorescence."""


class Outcome(StrEnum):
    IDENTIFIED = "identified"
    MIXTURE = "mixture"
    AMBIGUOUS = "ambiguous"
    UNKNOWN = "unknown"
    NO_SIGNAL = "no_signal"
    INVALID = "invalid"


@dataclass(frozen=True)
class Component:
    name: str
    share: float
    """Of the signal, not of the mass."""
    amount: float | None = None
    """Relative to the enrolled reference; None where the reference has no level."""
    amount_sd: float | None = None
    origin: str = "imported"


@dataclass(frozen=True)
class Candidate:
    name: str
    plausible: bool
    similarity: Mapping[str, float]
    """By source, and under "joint" for all of them together."""


@dataclass(frozen=True)
class Verdict:
    verdict: Outcome
    reason: str
    next_step: str = ""
    """A few words that fit a small screen, such as "move closer"."""
    components: tuple[Component, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    snr: Mapping[str, float] = field(default_factory=dict)
    alarms: tuple[str, ...] = ()
    """Watched substances among the components or the plausible candidates."""
    library_version: int | None = None

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "verdict": self.verdict.value}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Verdict":
        """The inverse of `to_json`. Other keys, such as "input" and "id", are passed over."""
        known = {name: fields[name] for name in cls.__dataclass_fields__ if name in fields}
        known["verdict"] = Outcome(known["verdict"])
        known["components"] = tuple(Component(**c) for c in known.get("components", ()))
        known["candidates"] = tuple(Candidate(**c) for c in known.get("candidates", ()))
        known["alarms"] = tuple(known.get("alarms", ()))
        return cls(**known)
