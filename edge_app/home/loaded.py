"""A home's calibration and library, held in memory. Commands may change either at any time."""

from pathlib import Path

from edge_app.analysis.references.prepared import PreparedLibrary
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.spectrum import Optics
from edge_app.home.calibrations import calibration_stamp, load_calibration
from edge_app.home.capture import OWN_CALIBRATION
from edge_app.home.folder import Home
from edge_app.home.library_cache import cached_library


class LoadedHome:
    """Each method gives what is stored now, and loads it only if it has changed.

    It holds no open file or database. `libraries` is for how many optics the library is kept.
    """

    def __init__(
        self, home: Home, calibration_folder: Path | None = None, *, libraries: int = 2
    ) -> None:
        self.home = home
        self.calibration_folder = calibration_folder or home.calibration_folder
        self._room = libraries
        self._spectrometer: tuple[object, Spectrometer] | None = None
        self._libraries: dict[tuple[str, str], PreparedLibrary] = {}

    def for_capture(self, folder: Path) -> "LoadedHome":
        """The same; but for a simulated scan's capture, with the calibration that it carries."""
        own = folder / OWN_CALIBRATION
        return LoadedHome(self.home, own) if own.is_dir() else self

    def spectrometer(self) -> Spectrometer:
        stamp = calibration_stamp(self.calibration_folder)
        if not self._spectrometer or self._spectrometer[0] != stamp:
            self._spectrometer = None  # a device has no room for two
            self._spectrometer = stamp, Spectrometer(load_calibration(self.calibration_folder))
        return self._spectrometer[1]

    def library(self, optics: Optics | None = None) -> PreparedLibrary:
        """As `optics` would see it; by default, as the calibrated instrument does."""
        optics = optics or self.spectrometer().optics
        with self.home.open_library() as library:
            key = library.identity, optics.key
        if key not in self._libraries:
            if len(self._libraries) == self._room:
                del self._libraries[next(iter(self._libraries))]
            self._libraries[key] = cached_library(self.home, optics)
        return self._libraries[key]
