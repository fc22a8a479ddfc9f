"""The calibration and the library, ready for a scan. Commands may change either at any time."""

from datetime import datetime
from pathlib import Path

from edge_app.calibrations import calibrated_at, load_calibration
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.stack import describe_size
from edge_app.control.faults import NO_CALIBRATION, NO_LIBRARY, blaming
from edge_app.control.ports import Sensor
from edge_app.errors import FringeidError
from edge_app.home import Home
from edge_app.identifier import Identifier, open_identifier


class Knowledge:
    """Each method gives what is stored now, and loads it only if it has changed."""

    def __init__(self, home: Home, calibration_folder: Path, sensor: Sensor) -> None:
        self.home = home
        self.calibration_folder = calibration_folder
        self._sensor = sensor
        self._spectrometer: tuple[datetime, Spectrometer] | None = None
        self._identifier: tuple[tuple[str, str], Identifier] | None = None

    def spectrometer(self) -> Spectrometer:
        with blaming(NO_CALIBRATION):
            made = calibrated_at(self.calibration_folder)
            if not self._spectrometer or self._spectrometer[0] != made:
                self._spectrometer = None  # there is no room for two
                self._spectrometer = made, self._load_spectrometer()
        return self._spectrometer[1]

    def identifier(self) -> Identifier:
        optics = self.spectrometer().optics
        with blaming(NO_LIBRARY):
            with self.home.open_library() as library:
                key = library.identity, optics.key
            if not self._identifier or self._identifier[0] != key:
                self._identifier = None
                self._identifier = key, open_identifier(self.home, optics)
        return self._identifier[1]

    def _load_spectrometer(self) -> Spectrometer:
        calibration = load_calibration(self.calibration_folder)
        learned, fitted = (
            f"{describe_size(each.shape)} at {each.bit_depth} bits"
            for each in (calibration, self._sensor)
        )
        if learned != fitted:
            raise FringeidError(
                f"the calibration is for frames of {learned}, but the camera is set to {fitted}: "
                "calibrate this camera, or mend [camera] in the settings"
            )
        return Spectrometer(calibration)
