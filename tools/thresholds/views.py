"""The ways in which a sample is seen: as its file, or through simulated frames."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from edge_app.analysis.model.observation import observe
from edge_app.analysis.references.desk import desk_optics, desk_spectrum
from edge_app.analysis.references.prepared import prepare_library
from edge_app.chain.spectrum import Optics, SourceSpectrum
from edge_app.errors import FringeidError
from edge_app.evaluation.bench import Bench
from edge_app.evaluation.survey import SurveyFile
from edge_app.evaluation.trials import Plan, measured
from edge_app.sim.optics.light import Radiance
from edge_app.sim.optics.spec import PRESETS
from edge_app.workflows.identify import see_spectrum
from refdb.sources import excites_raman
from refdb.spectrum import Light

LEVEL = 200.0
NOISY_SHARE, NOISIEST_SNR = 0.4, 6.0
"""This share of scans gets more noise, down to this ratio of the tallest band to it."""
FAINT_SNR = (1.5, 8.0)
_NOISE_DRAWS = 16
_LEAST_OVERLAP_CM1 = 800.0


class SampleView(Protocol):
    name: str
    share: float
    """Of the files that are seen so."""
    optics: Optics

    def see(self, file: SurveyFile) -> SourceSpectrum | None: ...

    def faint(self, file: SurveyFile) -> SourceSpectrum | None:
        """Hardly above the noise, as the first looks of a scan are."""

    def mixed(self, first: SurveyFile, second: SurveyFile, share: float) -> SourceSpectrum | None:
        """`share` of the signal is the first's."""


class FileView:
    name, share = "file", 1.0

    def __init__(self) -> None:
        self.optics = desk_optics()
        self._signal = _Signal(self.optics)

    def see(self, file: SurveyFile) -> SourceSpectrum | None:
        seen = see_spectrum(file.spectrum, file.source)
        return None if seen.fault else seen.spectrum

    def faint(self, file: SurveyFile) -> None:
        """Nobody saves such a file."""

    def mixed(self, first: SurveyFile, second: SurveyFile, share: float) -> SourceSpectrum | None:
        lights, source = [first.labelled.light, second.labelled.light], first.source
        x = np.union1d(lights[0].wavenumber_cm1, lights[1].wavenumber_cm1)
        if excites_raman(source):
            x = lights[0].wavenumber_cm1
            x = x[(x > lights[1].wavenumber_cm1[0]) & (x < lights[1].wavenumber_cm1[-1])]
        if len(x) == 0 or np.ptp(x) < _LEAST_OVERLAP_CM1:
            return None
        parts = [np.interp(x, each.wavenumber_cm1, each.intensity, 0, 0) for each in lights]
        sizes = [self._signal(desk_spectrum(source, Light(x, part, None))) for part in parts]
        if not all(sizes):
            return None
        total = share * parts[0] / sizes[0] + (1 - share) * parts[1] / sizes[1]
        return desk_spectrum(source, Light(x, total, None))


class FrameView:
    """A file is shone into the simulator once. Mixtures and fainter scans are sums of spectra."""

    def __init__(self, name: str, frames: int, share: float) -> None:
        self.name, self.share, self._frames = name, share, frames
        self._bench = Bench(PRESETS[name])
        self.optics = self._bench.spectrometer.optics
        self._signal = _Signal(self.optics)
        self._rng = np.random.default_rng(0)
        self._blanks = [self._bench.measure("280", Radiance(), 1) for _ in range(_NOISE_DRAWS)]
        self.spectra: dict[str, SourceSpectrum] = {}

    def see(self, file: SurveyFile) -> SourceSpectrum | None:
        if self._rng.random() > NOISY_SHARE:
            return self._measured(file)
        return self._noisy(file, NOISIEST_SNR * 10 ** self._rng.uniform(0, 1))

    def faint(self, file: SurveyFile) -> SourceSpectrum:
        return self._noisy(file, self._rng.uniform(*FAINT_SNR))

    def mixed(self, first: SurveyFile, second: SurveyFile, share: float) -> SourceSpectrum | None:
        parts = self._measured(first), self._measured(second)
        sizes = [self._signal(part) for part in parts]
        if not all(sizes):
            return None
        return _sum(parts[0], share, parts[1], (1 - share) * sizes[0] / sizes[1])

    def _noisy(self, file: SurveyFile, snr: float) -> SourceSpectrum:
        spectrum, blank = self._measured(file), self._blanks[self._rng.integers(_NOISE_DRAWS)]
        size = np.max(spectrum.intensity / blank.noise * np.isfinite(spectrum.noise)) / snr
        return _sum(spectrum, 1.0, blank, self._rng.choice([-size, size]))

    def _measured(self, file: SurveyFile) -> SourceSpectrum:
        if file.file not in self.spectra:
            plan = Plan(file.source, self._frames, LEVEL)
            spectrum = measured(self._bench, plan, {file.labelled: 1.0})
            self.spectra[file.file] = replace(spectrum, shift_sd_cm1=0.0)
        return self.spectra[file.file]


class _Signal:
    """The counts that tell what a sample is: under the laser, those above its background."""

    def __init__(self, optics: Optics) -> None:
        self._empty = prepare_library((), optics)

    def __call__(self, spectrum: SourceSpectrum) -> float:
        try:
            (seen,) = observe(self._empty, [spectrum])
        except FringeidError:
            return 0.0
        return seen.counts(seen.signal(raman=excites_raman(seen.source)).clip(0)) * seen.unit


def _sum(first: SourceSpectrum, a: float, second: SourceSpectrum, b: float) -> SourceSpectrum:
    noise = np.hypot(a * first.noise, b * second.noise)
    return replace(first, intensity=a * first.intensity + b * second.intensity, noise=noise)
