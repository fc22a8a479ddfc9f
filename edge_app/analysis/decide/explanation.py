"""One set of substances, compared with one source's light."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge_app.analysis.model.bands.agreement import BandAgreement
from edge_app.analysis.model.bands.views import BandViews
from edge_app.analysis.model.fit import Fit, SourceFit, fit
from edge_app.analysis.model.gaussian import whiten
from edge_app.analysis.model.nonnegative import nonnegative_fit
from edge_app.analysis.model.observation import Observation
from edge_app.analysis.model.remainder import is_contained
from edge_app.analysis.references.channels import DeskOptics
from edge_app.analysis.references.peaks import structure
from refdb.sources import excites_raman

MIN_SIGNIFICANCE, MIN_SHARE = 3.0, 0.03
"""A part with fewer standard errors, or less of the light, only mends another part's errors."""
MOST_MISSING, LEAST_BANDS = 0.01, 2.0
"""A part is worth testing for only if all its bands seem to be there, and it has several."""
VISIBLE_STRUCTURE = 1.0
"""A glow's second band must stand out by so many deviations of one channel's noise."""
FLANK_LINE_WIDTHS, FLANK_SHARE = 1.5, 0.5
"""A band at the edge has died away within so many line widths, as no dye's glow does. It is all
that the light shows if nothing further out reaches this share of it. The share is set by hand: four
simulated minerals, of which two passed for a third, have under a third."""


def shows_only_a_flank(seen: Observation) -> bool:
    """Whether the instrument's light is mostly the flank of a band too near the laser to be seen.

    A flank does not say where its band lies, so all such substances look alike.
    """
    optics = seen.channels.optics
    if not excites_raman(seen.source) or isinstance(optics, DeskOptics):
        return False
    centre_cm1 = seen.channels.centre_cm1[seen.keep]
    beyond = centre_cm1 < centre_cm1[-1] - FLANK_LINE_WIDTHS * optics.resolution_cm1
    edge, rest = seen.values[-1], seen.values[beyond].max(initial=0)
    return bool(edge == seen.values.max() and rest < FLANK_SHARE * edge and seen.is_lit)


@dataclass(frozen=True, eq=False)
class SourceExplanation:
    """Its members are judged as if all came from other instruments.

    A comparison in `detail` is cheap, and the Gaussian process adds nothing to it. So the fit is
    made only when it is asked for.
    """

    views: BandViews
    members: tuple[int, ...]
    allowed: tuple[int, ...]
    """The containers or solvent beside the members."""
    raman: bool
    shift_cm1: float
    """By how much the sample's Raman shifts are taken to be too high."""
    detail: BandAgreement | None

    @property
    def seen(self) -> Observation:
        return self.views.seen

    @property
    def size(self) -> float:
        """A container counts as half a member, since a sample is often in one."""
        return len(self.members) + len(self.allowed) / 2

    @property
    def in_detail(self) -> bool:
        return self.detail is not None

    @cached_property
    def agreement(self) -> BandAgreement:
        return self.detail or self.views.channel_agreement(
            self.members, self.allowed, raman=self.raman, shift_cm1=self.shift_cm1
        )

    @cached_property
    def fit(self) -> Fit:
        beside = (*self.allowed, *self.views.blanks)
        return fit(self.members, beside, [self.seen], shift_cm1=self.shift_cm1, foreign=True)

    @property
    def fitted(self) -> SourceFit:
        return self.fit.by_source[self.seen.source]

    @cached_property
    def rough_light(self) -> np.ndarray:
        """The sum of the references, only scaled to the sample. It costs far less than a fit."""
        seen = self.seen
        references = (seen.reference(s) for s in (*self.members, *self.allowed, *self.views.blanks))
        shapes = np.transpose([reference.shape for reference in references if reference])
        table = np.column_stack([shapes, seen.corrected(self.shift_cm1)])
        white = whiten(seen.base(raman=self.raman), table)[0]
        return shapes @ nonnegative_fit(white[:, :-1], white[:, -1])

    @cached_property
    def structures(self) -> dict[int, float]:
        """The `structure` of each member's fluorescence, or 0 where the noise would hide it.
        Raman bands have none to lack."""
        seen, structures = self.seen, {}
        for reference in () if self.raman else filter(None, map(seen.reference, self.members)):
            share = structure(seen.spread(reference.shape), seen.channels)
            tallest = (self.fitted.curves[reference.substance] / seen.sd).max()
            structures[reference.substance] = share * (share * tallest >= VISIBLE_STRUCTURE)
        return structures

    @property
    def gain(self) -> float:
        """Its log odds over any light at all, without the odds against choosing these members."""
        return self.fit.log_ml - self.seen.log_ml_any_light(raman=self.raman)

    @cached_property
    def is_contained(self) -> bool:
        """Whether a single substance that fails as the whole is plainly a part. The channels are
        too coarse for the agreement of bands to show that."""
        if self.detail or len(self.members) + len(self.allowed) > 1:
            return False
        fails = self.fit.log_ml < self.fit.log_ml_look_alike
        if (
            not fails
            or self.agreement.whole.missing > MOST_MISSING
            or self.agreement.own.bands < LEAST_BANDS
        ):
            return False
        return is_contained(self.members[0], self.views.blanks, self.seen)

    @cached_property
    def is_sound(self) -> bool:
        """Whether every part is really there. A single substance has no other part to mend."""
        parts = (*self.members, *self.allowed)
        if len(parts) == 1:
            return True
        if self.detail:
            return self.detail.least_height >= MIN_SHARE
        shares = self.fit.shares(self.seen, parts)
        # Water's broad band holds many times the light of a solute's sharp ones.
        least = MIN_SHARE / 4 if self.allowed else MIN_SHARE
        is_seen = all(shares.get(part, 0.0) >= least for part in parts)
        return is_seen and min(self.fit.significance.values()) >= MIN_SIGNIFICANCE
