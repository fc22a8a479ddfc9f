"""Matching references that this instrument measured, with their levels, under all sources at once.

A match here is far closer than two laboratories ever come. Where there is none, the same references
are still judged as another instrument's would be, so enrolling a substance never makes it worse.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from edge_app.analysis.decide.explanation import MIN_SHARE, MIN_SIGNIFICANCE, shows_only_a_flank
from edge_app.analysis.decide.search import MAX_COMPONENTS, MAX_SINGLES, Search
from edge_app.analysis.model import axis
from edge_app.analysis.model.fit import Fit, fit
from edge_app.analysis.references.prepared import ORIGINS

LEAD_LOG_ODDS = 6.0
"""Over all rivals together. The closest call is wrong once in 400, as far as the model holds."""
KNOWN_LOG_ODDS = 2.0
"""Over a look-alike, and over any light at all."""
SOURCE_VETO = 10.0
"""The log odds by which one source alone rules a set out, whatever the others say."""
LEVEL_RATIO = 1.35
"""The most by which an amount may differ between sources. Refocusing changes it by less."""


@dataclass(frozen=True, eq=False)
class EnrolledMatch:
    fit: Fit
    lead: float
    """Its log odds over all rivals."""
    errors_cm1: tuple[float, ...]
    """Of each source's axis."""


@dataclass(frozen=True, eq=False)
class _Entrant:
    """A set of enrolled substances, fitted with each source's axis at one of its errors."""

    fit: Fit
    searches: Sequence[Search]
    errors_cm1: tuple[float, ...]

    @cached_property
    def score(self) -> float:
        axes = map(axis.log_prior, (each.seen for each in self.searches), self.errors_cm1)
        return self.fit.log_ml + self.searches[0].prior(self.fit.members) + sum(axes)


def enrolled_match(axes: Sequence[Mapping[float, Search]]) -> EnrolledMatch | None:
    """The set of enrolled substances that alone explains the light, if there is one.

    Each source has a search for each error that its axis may have. What fits at one error is a
    rival to what fits at another: one salt's band is another's, shifted.
    """
    entrants = []
    for errors_cm1 in product(*axes):
        searches = [each[error] for each, error in zip(axes, errors_cm1, strict=True)]
        entrants += [_Entrant(found, searches, errors_cm1) for found in _Fits(searches).sound()]
    entrants.sort(key=lambda each: -each.score)
    best = next((e for e in entrants if _known(e.fit, e.searches) >= KNOWN_LOG_ODDS), None)
    if best is None:
        return None
    lit = [s.seen for s in best.searches if s.seen.source in best.fit.by_source and s.seen.is_lit]
    # A flank says little of its band, and any two flanks add up to something like a third.
    is_plain = len(best.fit.members) == 1 and _known(best.fit, best.searches) >= LEAD_LOG_ODDS
    if lit and all(map(shows_only_a_flank, lit)) and not is_plain:
        return None
    if any(set(e.fit.members) < set(best.fit.members) for e in entrants[: entrants.index(best)]):
        return None  # it is likelier with a part fewer, so that part only mends a poor match
    rivals = [each.score for each in entrants if not _nested(each.fit.members, best.fit)]
    foreign = _foreign_scores(best.fit, best.searches)
    lead = float(best.score - np.logaddexp.reduce([-np.inf, *rivals, *foreign]))
    # On an unsure axis only the likeliest errors were searched, so some rivals were not met.
    needed = LEAD_LOG_ODDS * (2 if any(len(each) > 1 for each in axes) else 1)
    return EnrolledMatch(best.fit, lead, best.errors_cm1) if lead >= needed else None


def joint_fit(members: Sequence[int], beside: Sequence[int], searches: Sequence[Search]) -> Fit:
    """Under these searches' sources, with one amount for each enrolled member."""
    shift_cm1 = max((search.shift_for(members) for search in searches), key=abs)
    seen = [search.seen for search in searches]
    return fit(tuple(members), (*beside, *searches[0].library.blanks), seen, shift_cm1=shift_cm1)


def has_wrong_levels(members: Sequence[int], searches: Sequence[Search]) -> bool:
    """Whether an enrolled member is much brighter under one source than its others foretell.

    A source that shows other light as well says nothing of this.
    """
    amounts: list[dict[int, tuple[float, float]]] = []
    for search in searches:
        own = [m for m in members if (e := search.seen.reference(m)) and e.origin == "enrolled"]
        own = [m for m in own if search.seen.reference(m, foreign=True)]
        if own and len(searches) > 1:
            found = joint_fit(members, (), [search]).amounts
            amounts.append({member: found[member] for member in own})
    return any(
        high - 3 * min(high_sd, high / 10) > LEVEL_RATIO * (low + 3 * low_sd)
        for first, second in combinations(amounts, 2)
        for member in first.keys() & second.keys()
        for (low, low_sd), (high, high_sd) in [sorted([first[member], second[member]])]
    )


class _Fits:
    """The promising sets of enrolled substances."""

    def __init__(self, searches: Sequence[Search]) -> None:
        self._searches = searches
        self._fits: dict[frozenset[int], Fit] = {}
        self._enrolled = np.zeros(len(searches[0].library.names), bool)
        for search in searches:
            table = search.seen.templates
            self._enrolled[table.substances[table.rows["origin"] == ORIGINS.index("enrolled")]] = (
                True
            )
        self._enrolled[list(searches[0].library.blanks)] = False

    def sound(self) -> list[Fit]:
        if not self._enrolled.any():
            return []
        leader = self._grow((), MAX_SINGLES - 1)
        for search in self._searches:
            for found in search.explanations:
                parts = (*found.members, *found.allowed)
                if self._enrolled[list(parts)].all():
                    self._fit(parts)
        while leader and len(leader.members) < MAX_COMPONENTS:
            leader = self._best()
            grown = self._grow(leader.members, 2) if leader else None
            if grown is None or grown is not self._best():
                break
            for member in grown.members:  # an early choice may have been a compromise
                self._grow(tuple(m for m in grown.members if m != member), 2)
        return [found for found in self._fits.values() if self._is_sound(found)]

    def _best(self) -> Fit | None:
        sound = filter(self._is_sound, self._fits.values())
        return max(sound, key=self._merit, default=None)

    def _merit(self, found: Fit) -> float:
        return found.log_ml_lenient + self._searches[0].prior(found.members)

    def _fit(self, members: Sequence[int]) -> Fit:
        if frozenset(members) not in self._fits:
            self._fits[frozenset(members)] = joint_fit(members, (), self._searches)
        return self._fits[frozenset(members)]

    def _grow(self, members: tuple[int, ...], count: int) -> Fit | None:
        """Fit the likeliest partners of `members`, each with one amount under all sources."""
        taken = [*members, *self._searches[0].library.blanks]
        overlap, square = np.zeros((2, len(self._enrolled)))
        for search in self._searches:
            for dictionary in search.dictionaries.values():
                rows = search.seen.templates.rows
                is_own = rows["origin"][dictionary.rows] == ORIGINS.index("enrolled")
                levels = rows["scale"][dictionary.rows] / search.seen.unit * is_own
                products, squares, _ = dictionary.overlaps(taken)
                overlap[dictionary.substances] += products * levels
                square[dictionary.substances] += squares * levels**2
        gains = overlap.clip(0) ** 2 / (square + 1e-300) * self._enrolled
        gains[taken] = 0
        partners = [int(s) for s in np.argsort(-gains)[:count] if gains[s] > gains.max() / 4]
        fits = [self._fit((*members, partner)) for partner in partners]
        return max(filter(self._is_sound, fits), key=self._merit, default=None)

    def _is_sound(self, found: Fit) -> bool:
        """Whether each part stands above the noise, and has its share of some source's light."""
        shares = [found.shares(search.seen) for search in self._searches]
        least = min(max(each.get(member, 0.0) for each in shares) for member in found.members)
        return least >= MIN_SHARE and min(found.significance.values()) >= MIN_SIGNIFICANCE


def _nested(members: Sequence[int], other: Fit) -> bool:
    """Whether two sets differ only in how much they claim, and not in what."""
    return set(members) <= set(other.members) or set(members) >= set(other.members)


def _known(found: Fit, searches: Sequence[Search]) -> float:
    """The log odds against a look-alike and any light, under the sources it was enrolled with."""
    odds = np.zeros(2)
    for search in searches:
        seen, fitted = search.seen, found.by_source.get(search.seen.source)
        references = [e for member in found.members if (e := seen.reference(member))]
        if fitted and all(reference.origin == "enrolled" for reference in references):
            rivals = np.array([fitted.log_ml_look_alike, seen.log_ml_any_light(raman=fitted.raman)])
            if (fitted.log_ml - rivals[: 1 + seen.is_lit]).min() < -SOURCE_VETO:
                return -np.inf
            odds += fitted.log_ml - rivals
    return float(-np.logaddexp(-odds[0], -odds[1] - searches[0].prior(found.members)))


def _foreign_scores(best: Fit, searches: Sequence[Search]) -> Iterator[float]:
    """Those of the sets of other instruments' references, over the sources that `best` covers."""
    covered = [search for search in searches if search.seen.source in best.by_source]
    sets = {
        frozenset(found.members)
        for search in covered
        for found in search.explanations
        if not _nested(found.members, best)
        and any((e := search.seen.reference(m)) and e.origin != "enrolled" for m in found.members)
    }
    elsewhere = best.log_ml - sum(fitted.log_ml for fitted in best.by_source.values())
    for members in sets:
        fits = ((search, search.explain(sorted(members))) for search in covered)
        total = sum(e.fit.log_ml if e else search.seen.log_ml_unmeasured for search, e in fits)
        yield total + elsewhere + searches[0].prior(tuple(members))
