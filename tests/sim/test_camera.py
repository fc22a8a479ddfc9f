"""The simulated camera has the real one's misleading habits, or it would prove nothing."""

import numpy as np
import pytest

from edge_app.sim.board_log import LightLog
from edge_app.sim.camera import SimulatedCamera
from edge_app.sim.clock import VirtualClock


def start(pi=4, raw=None):
    def render(powers, exposure_ms, gain, out):
        out[:] = 1023

    sensor = SimulatedCamera(VirtualClock(), render, LightLog().mean_powers, (4, 20), pi=pi)
    device = sensor.Picamera2()
    device.configure(device.create_still_configuration(raw=raw, buffer_count=3))
    device.start()
    return sensor, device


@pytest.mark.parametrize(
    ("pi", "raw", "given"),
    [(4, None, "R10_CSI2P"), (5, None, "MONO_PISP_COMP1"), (5, {"format": "R10"}, "R16")],
)
def test_the_format_is_changed_without_a_word(pi, raw, given):
    assert start(pi, raw)[1].camera_configuration()["raw"]["format"] == given


def test_a_buffer_is_padded_bytes_and_is_gone_once_released():
    sensor, device = start(5, {"format": "R10"})
    request = device.capture_request()
    with sensor.MappedArray(request, "raw") as mapped:
        assert (mapped.array.dtype, mapped.array.shape) == (np.uint8, (4, 64))
        assert mapped.array.view(np.uint16)[0, 19:21].tolist() == [65472, 65535]
    request.release()
    with pytest.raises(AssertionError, match="gone back"), sensor.MappedArray(request, "raw"):
        pass


def test_new_controls_lag():
    _, device = start()
    device.set_controls({"ExposureTime": 1480})
    exposures = []
    for _ in range(8):
        request = device.capture_request()
        exposures.append(request.get_metadata()["ExposureTime"])
        request.release()
    assert exposures.index(1480) == 6


def test_a_stall_is_silent_and_its_job_blocks_stop_until_cancelled():
    sensor, device = start()
    sensor.stall()
    with pytest.raises(TimeoutError):
        device.capture_request(wait=2.0)
    with pytest.raises(AssertionError, match="hang"):
        device.stop()
    device.cancel_all_and_flush()
    device.stop()
    assert not sensor.running


def test_an_exposure_sees_the_mean_of_the_light():
    log = LightLog()
    log.record({"532": 1.0}, 1.0)
    log.record({"532": 0.0, "280": 0.5}, 2.0)
    assert log.mean_powers(0.0, 1.0) == {}
    assert log.mean_powers(1.5, 3.5) == {"532": 0.25, "280": 0.375}
