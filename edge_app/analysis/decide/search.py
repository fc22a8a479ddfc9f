"""Finding the sets of substances that could have made one source's light.

The numbers here bound the work and decide nothing: `benchmarks.exhaustive` checks that they do not
change verdicts.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from edge_app.analysis.decide.explanation import MOST_MISSING, SourceExplanation
from edge_app.analysis.decide.screening import ChannelDictionary, Dictionary, detail_dictionary
from edge_app.analysis.model.bands.cohort import Cohort
from edge_app.analysis.model.bands.views import BandViews
from edge_app.analysis.model.fit import fit
from edge_app.analysis.model.observation import Observation
from edge_app.analysis.references.detail import FileSpectrum
from edge_app.analysis.references.prepared import ORIGINS, PreparedLibrary

MAX_COMPONENTS = 4
MAX_SINGLES = 5
"""Of one kind; as many as a verdict lists."""
CONTENTION = 18.0
"""Log odds behind the leader, beyond which a set can no longer matter."""
EXTRA_COMPONENT = 12.0
"""The log odds against a further component, beyond the choice of which one it is."""
COSINE_REACH, MISFIT_REACH, RIVAL_SHARE = 0.15, 25.0, 0.5
"""Preselection passes on what is within this of the best: in detail, in the channels' squared
misfit, and as a share of what the best partner gains."""
CLOSER, LEAST_COSINE = 0.85, 0.75
"""A mixture must leave this share of what the leader's cosine lacks, and reach this cosine."""
REMAINDER_COSINE = 0.55
"""Or a further part must reach this with what the others leave."""
NARROWEST_DYE_CM1 = 400.0
PLAIN_BAND = 50.0
"""A file's sharp band this many deviations high is a Raman band, however bright the glow under it.
Blemishes in the measured files of dyes reach 17."""
SIGNAL_LOG_ODDS = 8.0
"""The log odds over mere noise from which there is light: one blank in 3,000 reaches them."""


class Search:
    """Fits the promising sets on construction.

    With `exhaustive_steps` of 1 every substance is fitted alone, and with 2 also beside the best.
    """

    def __init__(
        self,
        library: PreparedLibrary,
        seen: Observation,
        *,
        max_components: int = MAX_COMPONENTS,
        exhaustive_steps: int = 0,
    ) -> None:
        self.library, self.seen = library, seen
        self.choice = float(np.log(max(2, len(seen.templates.rows))))
        """The log odds against any one substance."""
        self._tried: dict[tuple[frozenset[int], frozenset[int]], SourceExplanation] = {}
        self._kept: dict[SourceExplanation, None] = {}
        self._blanks = [blank for blank in library.blanks if seen.reference(blank)]
        self._views = BandViews(seen, self._blanks)
        rows = seen.templates.rows[["raman", "origin"]][~seen.templates.holds(library.blanks)]
        kinds = rows["raman"]
        # At a coarse resolution, crowded Raman bands can have been enrolled as a dye's glow.
        needs_dyes = not kinds.any() or (rows["origin"][~kinds] == ORIGINS.index("enrolled")).any()
        self.dictionaries = {
            raman: ChannelDictionary(seen, self._blanks, raman=raman)
            for raman in (True, False)
            if (kinds == raman).any() and (raman or needs_dyes or _may_be_a_dye(seen))
        }
        for dictionary in self.dictionaries.values():
            self._search(dictionary, max_components, exhaustive_steps)

    @property
    def explanations(self) -> list[SourceExplanation]:
        return [found for found in self._kept if found.is_sound]

    @cached_property
    def light_log_odds(self) -> float:
        """For any light beyond noise and the blanks."""
        seen = self.seen
        blank = fit((), self._blanks, [seen]).log_ml if self._blanks else -np.inf
        lights = [self._merit(found) for found in self.explanations if not found.in_detail]
        light = np.logaddexp.reduce([seen.log_ml_unmeasured, *lights])
        return float(light - max(seen.log_ml_dark, blank))

    @property
    def has_light(self) -> bool:
        return (self.seen.is_lit and not self._blanks) or self.light_log_odds >= SIGNAL_LOG_ODDS

    def prior(self, members: Sequence[int]) -> float:
        """The log odds, but for a constant, of a set before the light is seen."""
        return -len(members) * self.choice - (len(members) - 1) * EXTRA_COMPONENT

    def explain(self, substances: Iterable[int]) -> SourceExplanation | None:
        """By those of `substances` that were measured under this source, if any was.

        Beside another substance, a container or the solvent is allowed for and is no member.
        """
        if found := self._made(substances):
            self._kept[found] = None
        return found

    def shift_for(self, substances: Sequence[int]) -> float:
        """The error of the axis that best suits these substances' Raman bands, in cm-1."""
        raman = self.dictionaries.get(True)
        return raman.shift_for([*substances, *self._blanks]) if raman else 0.0

    def solvents_beside(self, found: SourceExplanation) -> tuple[int, ...]:
        """The container or solvent with only broad bands that a match in detail has overlooked."""
        channels, parts = self.dictionaries[True], (*found.members, *found.allowed)
        for partner in channels.partners([*parts, *self._blanks], 1, self.library.containers):
            both = self.explain([*parts, partner])
            is_broad = both and both.is_sound and not both.in_detail
            if both and is_broad and both.fit.log_ml > found.fit.log_ml + EXTRA_COMPONENT:
                return (partner,)
        return ()

    def _made(self, substances: Iterable[int]) -> SourceExplanation | None:
        references = [e for s in substances if (e := self.seen.reference(s, foreign=True))]
        if not references:
            return None
        # Fluorescence under Raman bands is background: some dye would always resemble it.
        kept = [e.substance for e in references if e.raman] or [e.substance for e in references]
        members = tuple(s for s in kept if s not in self.library.containers) or tuple(kept[:1])
        allowed = tuple(s for s in kept if s not in members)
        key = frozenset(members), frozenset(allowed)
        if key not in self._tried:
            raman = any(reference.raman for reference in references)
            detail = self._views.detail_agreement(members, allowed) if raman else None
            shift_cm1 = detail.shift_cm1 if detail else self.shift_for(kept) if raman else 0.0
            self._tried[key] = SourceExplanation(
                self._views, members, allowed, raman, shift_cm1, detail
            )
        return self._tried[key]

    def _merit(self, found: SourceExplanation) -> float:
        """The log odds, but for a constant, of this set or something much like it."""
        prior = self.prior(found.members) - len(found.allowed) * self.choice
        return found.fit.log_ml_lenient + prior

    def _search(self, channels: ChannelDictionary, most: int, exhaustive_steps: int) -> None:
        cohort = self._views.cohort if channels.raman and self.seen.is_lit else None
        detail = detail_dictionary(cohort) if cohort else None
        for substance in detail.ranking(self._blanks, MAX_SINGLES, COSINE_REACH) if detail else ():
            self.explain([substance])
        ranked = channels.ranking(self._blanks, 1 if detail else MAX_SINGLES, MISFIT_REACH)
        for place, substance in enumerate(ranked):
            found, leader = self.explain([substance]), self._leader(channels)
            if found and leader and not detail:
                is_behind = self._merit(found) < self._merit(leader) - CONTENTION
                # Where no band stands out and the likeliest reference loses to noise, so do all.
                is_dark = not self.seen.is_lit and self._merit(leader) < self.seen.log_ml_dark
                is_lost = (place or not channels.raman) and leader.gain < -CONTENTION
                if is_behind or is_dark or is_lost:
                    break
        everything = np.setdiff1d(channels.substances, self._blanks) if exhaustive_steps else ()
        for substance in everything:
            self.explain([int(substance)])
        if most > 1 and self.seen.is_lit and (leader := self._leader(channels)):
            if not channels.raman and True in self.dictionaries and leader.gain < -CONTENTION:
                return  # the light under the laser is nothing like a dye's
            for substance in everything if exhaustive_steps > 1 else ():
                self.explain({*leader.members, int(substance)})
            self._mix(channels, detail or channels, most)

    def _mix(self, channels: ChannelDictionary, best: Dictionary, most: int) -> None:
        """Try mixtures, containers, watched substances, and rivals for a mixture's parts."""
        containers, blanks = self.library.containers, self._blanks
        pursued = list(best.matching_pursuit(blanks, most))
        if best is channels:
            for members in reversed(pursued):
                if (found := self.explain(members)) and not found.in_detail and found.gain < 0:
                    break  # what the largest set cannot explain, a smaller one cannot
        else:
            for members in pursued:
                self._try(members, channels)
        for container in set(best.ranking(blanks, 2 * MAX_SINGLES)).intersection(containers):
            # Contents are faint, and a substance of one band can fit any blemish better.
            for content in best.partners([container, *blanks], MAX_SINGLES, reach=RIVAL_SHARE):
                self._try([content, container], channels)
        for among in (None, containers, sorted(self.library.watched)):
            parts = self._leading_parts(channels)
            for partner in best.partners([*parts, *blanks], 1, among):
                if len(parts) < most:
                    self._try([*parts, partner], channels)
        if best is not channels and self._views.cohort:
            self._search_remainder(self._views.cohort, most)
        for watched in channels.partners(blanks, 1, sorted(self.library.watched)):
            found = self._made([watched])
            if found and not found.in_detail and found.agreement.whole.missing <= MOST_MISSING:
                self.explain([watched])  # it may stand beside something that the library lacks
        leader = self._leader(channels)
        if leader and not leader.in_detail and len(leader.members) < most and leader.gain > 0:
            # The lenient weights hide a part that shares its tall bands with the others.
            parts = self._leading_parts(channels)
            self.explain([*parts, *channels.best_partner([*parts, *blanks])])
            leader = self._leader(channels)
        if leader and len(parts := self._leading_parts(channels)) > 1:
            for member in leader.members:
                others = [part for part in parts if part != member]
                if len(others) == 1:
                    self.explain(others)
                if leader.in_detail or leader.gain > 0:
                    for rival in best.partners([*others, *blanks], 2, reach=RIVAL_SHARE):
                        self.explain([*others, rival])

    def _search_remainder(self, cohort: Cohort, most: int) -> None:
        """Try what best matches the bands that the leader leaves, and that a container leaves.

        A faint part hardly moves the cosine of the whole, but is plain in the remainder.
        """
        found = [each for each in self.explanations if each.in_detail]
        walls = [each for each in found if set(each.members) <= set(self.library.containers)]
        leaders = [max(each, key=_merit_in_detail) for each in (found, walls) if each]
        for leader in dict.fromkeys(leaders):
            parts = [*leader.members, *leader.allowed]
            if len(parts) >= most:
                continue
            cosines = cohort.remainder_cosines(leader.agreement)
            for place in np.argsort(-cosines)[:2]:
                if cosines[place] >= REMAINDER_COSINE:
                    self.explain([*parts, int(cohort.table.substances[place])])

    def _try(self, substances: Sequence[int], channels: ChannelDictionary) -> None:
        """Keep a mixture only if its bands promise more than the leader's, or it is simpler."""
        leader, found = self._leader(channels), self._made(substances)
        if leader is None or found is None:
            return
        agreement = found.agreement
        size = len(found.members) + len(found.allowed)
        is_larger = len(leader.members) + len(leader.allowed) > size
        is_closer = is_larger or 1 - agreement.whole.cosine < CLOSER * (
            1 - leader.agreement.whole.cosine
        )
        # Broad bands, such as water's, hardly show among the evened-out ones.
        is_broad = not found.in_detail and (bool(found.allowed) or not found.raman)
        # Nor do weak ones on a background, so the likeliest pair is always fitted.
        is_broad |= not found.in_detail and not any(len(e.members) > 1 for e in self._kept)
        if is_broad or (is_closer and agreement.whole.cosine > LEAST_COSINE):
            self.explain(substances)

    def _leading_parts(self, channels: ChannelDictionary) -> list[int]:
        leader = self._leader(channels)
        return [*leader.members, *leader.allowed] if leader else []

    def _leader(self, channels: ChannelDictionary) -> SourceExplanation | None:
        """Of one kind. Where a file has detail, that says more than the channels do."""
        alike = [found for found in self.explanations if found.raman == channels.raman]
        if detailed := [found for found in alike if found.in_detail]:
            return max(detailed, key=_merit_in_detail)
        return max(alike, key=self._merit, default=None)


def _merit_in_detail(found: SourceExplanation) -> float:
    """A further member must take a third off what the cosine lacks."""
    return -(1 - found.agreement.whole.cosine) * 1.5**found.size


def _may_be_a_dye(seen: Observation) -> bool:
    """Whether the light under the laser has no band too tall for its sharpness to be a dye's."""
    detail = seen.spectrum.detail if isinstance(seen.spectrum, FileSpectrum) else None
    if detail and np.nanmax(detail.bands - PLAIN_BAND * detail.noise) > 0:
        return False
    peaks, resolution_cm1 = seen.templates.peaks[True], seen.channels.optics.resolution_cm1
    bands = seen.spread(seen.values) @ peaks.band_pass - 3 * seen.spread(seen.sd)[peaks.used]
    tallest = bands[seen.channels.outskirts[peaks.used] == 0].max(initial=0)
    passed = 1 - NARROWEST_DYE_CM1 / np.hypot(NARROWEST_DYE_CM1, 2.355 * resolution_cm1)
    return bool(tallest <= passed * seen.values.max())
