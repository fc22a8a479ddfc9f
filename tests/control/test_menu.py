"""Each item of the menu, with buttons alone, through the real service and on both displays."""

import pickle
from dataclasses import replace
from datetime import datetime

import pytest

from edge_app.control import faults
from edge_app.control.menu import calibrating, upkeep
from edge_app.control.menu.apart import apart
from edge_app.control.service import MENU_IDLE_S, QUIET_S
from edge_app.control.state import (
    Aborted,
    Busy,
    Fault,
    Menu,
    Message,
    Off,
    Prompt,
    Ready,
    Result,
    SelfTest,
)
from edge_app.errors import FringeidError
from edge_app.hardware.display import LAYOUTS, Display
from edge_app.home.calibrations import calibration_stamp
from edge_app.home.fleet import FleetSettings, store_fleet
from edge_app.home.folder import Home
from edge_app.home.settings import DisplaySettings, MenuSettings, ScanSettings, SyncSettings
from edge_app.records.log.scan_log import Delivery
from edge_app.screens.cards import card_for
from edge_app.screens.render import render
from edge_app.sim.optics.instrument import Instrument
from edge_app.sim.optics.samples import sample_named
from tests.control.pressing import BACK, NEXT, SCAN, enter, go, leave
from tests.firmware_bridge.pty_board import wait_until

QUICK = ScanSettings(profile="532", time_limit_s=1)
lcd_is_slow = pytest.mark.parametrize(
    "device", ["ssd1306", pytest.param("st7789", marks=pytest.mark.slow)], indirect=True
)


@pytest.fixture(params=list(LAYOUTS))
def device(request, front, monkeypatch):
    """Makes a device with each display. Its `reads()` gives the words that reached the panel."""
    given, real = [], Display.show
    monkeypatch.setattr(Display, "show", lambda it, state: (real(it, state), given.append(state)))

    def make(sample="ethanol", scan=QUICK, **sections):
        given.clear()  # an earlier device may have ended on the very state that this one starts in
        b = front(sample, scan=scan, display=DisplaySettings(request.param), **sections)

        def reads():
            wait_until(lambda: given and given[-1] == b.presenter._state)
            state = given[-1]
            shown, drawn = b.panel.image(), render(state, LAYOUTS[request.param])
            assert _coarse(shown) == _coarse(drawn)
            return card_for(state.view, state.status.language).words

        b.reads = reads
        return b

    return make


@pytest.fixture
def in_this_process(request, monkeypatch):
    """Spares a quick test the start of a second interpreter. What would cross must still pickle."""

    def call(*job, **options):
        (work, *args), options = pickle.loads(pickle.dumps((job, options)))
        return pickle.loads(pickle.dumps(work(*args, **options)))

    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(calibrating, "apart", call)


def _coarse(image):
    return image.convert("RGB").point(lambda value: value >> 3).tobytes()


def calibration_of(b):
    return calibration_stamp(b.service._device.knowledge.calibration_folder)


def test_the_self_test_is_back_then_scan(device):
    b = device()
    assert isinstance(b.press(BACK), Menu)
    assert isinstance(b.press(SCAN), SelfTest)
    assert b.reads().startswith("SELF-TEST | Passed")
    assert isinstance(b.press(SCAN), Ready)
    assert not b.sim.board.history()


def test_light_delay_power_and_operator_survive_a_restart_and_rule_the_scan(device, home):
    store_fleet(home, FleetSettings(operators=("Night shift",)))
    sections = {"scan": ScanSettings(max_power=0.5), "menu": MenuSettings(("Day shift",))}
    b = device(**sections)
    go(b, "Scan settings", "Light", "green")
    go(b, "Delay", "3 s")
    assert [row.label for row in go(b, "Power limit").rows] == ["50%", "25%", "10%", "5%", "2%"]
    go(b, "25%")
    assert b.reads() == "Scan settings | Power limit 25% | 3/3"
    leave(b)
    rows = go(b, "Case and operator", "Operator").rows
    assert [row.label for row in rows[:2]] == ["Day shift", "Night shift"]
    go(b, "Night shift")
    assert not b.sim.board.history()
    b.close()

    b = device(**sections)
    assert "Light: green" in b.reads()
    pressed_s = b.clock.monotonic()
    b.press(after_s=0)
    glows, scan = b.sim.board.history(), b.log.recent(1)[0].scan
    assert {glow.source for glow in glows} == {"532"}
    assert glows[0].start_s >= pressed_s + 3
    assert max(glow.power for glow in glows) == pytest.approx(0.25, abs=0.002)
    assert (scan.operator, scan.settings["scan"]["max_power"]) == ("Night shift", 0.25)


def test_a_case_numbers_its_samples_by_itself(device):
    b = device()
    assert not go(b, "Case and operator", "Sample number").good
    b.press(BACK)
    go(b, "Case", "New case")
    enter(b, *"0012")
    go(b, "Sample number")
    enter(b, *"003")
    leave(b)
    assert "Case 12, sample 3" in b.reads()
    b.after(1.3, lambda: b.panel.press(SCAN))
    assert [type(b.press()) for _ in range(4)] == [Aborted, Ready, Result, Ready]
    b.close()

    b = device()
    assert "Case 12, sample 4" in b.reads()
    scans = [entry.scan for entry in b.log.recent(2)]
    assert [(scan.case, scan.sample_number) for scan in scans] == [("12", 3), ("12", 3)]
    assert (scans[0].selftest["camera"], scans[0].selftest_time[:2]) == ("pass", "20")
    assert datetime.fromisoformat(scans[0].calibrated).tzinfo
    go(b, "Case and operator", "Case", "No case")
    assert leave(b).sample_number is None


@lcd_is_slow
def test_the_last_scan_is_added_and_named_next_time(device):
    b = device("acetone")
    assert not go(b, "Library", "Add last scan").good
    leave(b)
    assert not b.press().verdict.components
    b.press()
    lit = b.sim.board.history()
    assert isinstance(go(b, "Library", "Add last scan"), Prompt)
    b.press()
    assert b.reads() == "DONE | Added as unnamed 1 | Name it at the dock"
    request, first = b.log.recent(2)
    assert request.scan.for_library
    assert (request.scan.repeats, b.sim.board.history()) == (first.id, lit)
    leave(b)
    assert [part.name for part in b.press().verdict.components] == ["unnamed 1"]


@lcd_is_slow
def test_a_new_sample_is_added_after_the_prompt_and_keeps_its_warnings(device, home):
    with home.open_library() as library:
        library.mark("ethanol", "watched")
    b = device()
    assert go(b, "Library", "Add new sample").lights
    assert isinstance(b.press(after_s=0.1), Prompt)  # a double press
    assert not b.sim.board.history()
    assert b.press().remark.values == ("unnamed 1",)
    assert b.reads().startswith("ALARM | ethanol")
    assert b.log.recent(1)[0].scan.for_library
    with home.open_library() as library:
        added, known = library.get("unnamed 1"), library.get("ethanol")
    assert (added.watched, added.hazards.ghs) == (True, known.hazards.ghs)
    assert isinstance(b.press(BACK), Ready)


@lcd_is_slow
def test_a_watch_list_is_ticked_at_once_and_unticked_only_on_a_second_press(device, home):
    b = device()
    go(b, "Library", "Watch lists", "solvent")
    assert "[x] solvent" in b.reads()
    leave(b)
    assert b.press().verdict.alarms == ("ethanol",)
    b.press()
    assert isinstance(go(b, "Library", "Watch lists", "solvent"), Prompt)
    b.press()
    with home.open_library() as library:
        assert not library.get("ethanol").watched


@lcd_is_slow
def test_a_standard_shows_a_drifted_calibration_and_refreshes_it(device, in_this_process):
    b = device()
    b.sim._instrument = Instrument(replace(b.sim.spec, zero_px=b.sim.spec.zero_px + 5), fast=True)
    before = calibration_of(b)
    assert go(b, "Calibration", "Check on a standard").lights
    assert not b.sim.board.history()
    b.press()
    assert "Calibration is off" in b.reads()
    assert calibration_of(b) == before
    assert b.press().good
    b.press()
    go(b, "Check on a standard")
    b.press()
    assert "Calibration is good" in b.reads()
    assert calibration_of(b) != before


@lcd_is_slow
def test_a_full_calibration_mends_a_device_that_has_none(device, home, in_this_process):
    b = device()
    calibration_of(b)[0].unlink()
    assert b.press() == faults.NO_CALIBRATION
    go(b, "Calibration", "Full calibration")
    for step in (1, 2, 3):
        assert f"Step {step}/3" in b.reads()
        b.press()
    assert b.reads().startswith("DONE | Calibration stored")
    assert not b.sim.board.history()
    assert not (home.cache_folder / "calibrating").exists()
    leave(b)
    assert [part.name for part in b.press().verdict.components] == ["ethanol"]


def test_sync_now_and_free_space(device, tmp_path, monkeypatch):
    def sync():
        view = go(b, "Sync now")
        while isinstance(view, Busy):
            b.service.step(b.inbox.wait(0.05))
            view = b.service.view
        return b.reads(), b.press()

    stick = tmp_path / "stick"
    b = device(sync=SyncSettings(folders=(str(stick),), poll_s=3600))
    for _ in range(4):
        b.press()
    go(b, "Device")
    assert sync()[0] == "NOT DONE | No dock or stick found | Records not sent: 2"
    (stick / "fringeid-sync").mkdir(parents=True)
    assert sync()[0] == "DONE | Synced | Records not sent: 0"

    monkeypatch.setattr(upkeep, "SCANS_KEPT", 0)
    b.log.mark([next(b.log.outbox(Delivery.ACKNOWLEDGED)).hash], Delivery.ACKNOWLEDGED)
    go(b, "Free space")
    b.press()
    assert "Scans removed: 1" in b.reads()
    assert [entry.counter for entry in b.log.recent(9)] == [2]  # a stick may yet be lost


def test_clock_language_information_and_power_off(device):
    b = device()
    go(b, "Device", "Clock")
    enter(b, "2028", "02", "29", "07", "4", "5")
    assert b.sim.clock_set_to == datetime(2028, 2, 29, 7, 45).timestamp()
    assert leave(b).time == "07:45"
    go(b, "Device", "Information")
    assert b.log.device in b.reads()
    b.press(NEXT)
    assert "Substances 6" in b.reads()
    b.press(BACK)
    go(b, "Language", "Русский")
    assert b.reads() == "Прибор | Язык Русский | 4/5"
    leave(b)
    go(b, "Power off")
    assert not b.sim.switched_off
    b.press()
    b.service.serve()
    assert (b.service.view, b.sim.switched_off) == (Off("switched off"), True)
    b.close()
    assert device().reads().startswith("ГОТОВ | Нажмите SCAN")


def test_without_a_display_there_is_no_menu(front):
    b = front(display=DisplaySettings("none"))
    assert isinstance(b.press(BACK), SelfTest)


def test_a_menu_closes_when_its_display_dies_and_that_press_lights_nothing(front):
    b = front(display=DisplaySettings("ssd1306"))
    go(b, "Library")
    b.panel.bus.broken = True
    b.press(NEXT)
    wait_until(lambda: not b.presenter.visible)
    b.service.step(None)
    assert isinstance(b.service.view, Ready)
    assert isinstance(b.press(SCAN, after_s=0.1), Ready)
    assert not b.sim.board.history()
    assert isinstance(b.press(BACK), SelfTest)


def test_a_forgotten_menu_closes_but_a_lamp_may_take_its_time(front, home):
    b = front()
    go(b, "Calibration", "Full calibration")
    before = calibration_of(b)
    for kind in (Prompt, Ready):
        b.clock.sleep(MENU_IDLE_S + 1)
        b.service.step(None)
        assert isinstance(b.service.view, kind)
        b.press(BACK)
    assert calibration_of(b) == before
    assert not (home.cache_folder / "calibrating").exists()


@pytest.mark.slow
def test_a_calibration_on_the_wrong_light_is_refused_and_the_old_one_stays(front, monkeypatch):
    b = front()
    monkeypatch.setattr(b.sim, "present_lamp", lambda *_: b.sim.present(sample_named("blank")))
    before = calibration_of(b)
    go(b, "Calibration", "Full calibration")
    *_, ending = (b.press() for _ in range(3))
    assert (type(ending), ending.good, calibration_of(b)) == (Message, False, before)


def test_a_real_device_does_not_calibrate_without_its_lamps_spectrum(front):
    b = front()
    b.service._console.stand_in = None
    assert "continuum.csv" in card_for(go(b, "Calibration", "Full calibration")).words


def test_a_press_stops_the_light_in_the_menu_too(front):
    b = front(scan=QUICK)
    go(b, "Library", "Add new sample")
    b.after(1.3, lambda: b.panel.press(NEXT))
    assert (b.press(), b.at_rest) == (Aborted(), True)
    assert not b.log.recent(1)[0].scan.for_library
    assert isinstance(b.press(), Ready)


def test_a_new_sample_that_gives_no_light_is_not_added(front, home):
    b = front("blank", scan=QUICK)
    go(b, "Library", "Add new sample")
    assert "Not added" in card_for(b.press()).words
    assert not b.log.recent(1)[0].scan.for_library
    with home.open_library() as library:
        assert "unnamed 1" not in library


def test_a_press_too_many_on_the_way_out_does_no_harm(front):
    b = front()
    go(b, "Device", "Free space")
    assert isinstance(b.press(BACK, after_s=0), Menu)
    go(b, "Free space")
    for button in (SCAN, BACK, BACK):
        b.press(button)
    b.after(QUIET_S + 0.05, lambda: b.panel.press(SCAN))  # while it tests itself again
    assert isinstance(b.press(BACK), Ready)
    assert not b.inbox.drain()


def test_a_fault_that_the_menu_has_not_mended_is_shown_again(front):
    b = front()
    b.sim.board.interlock_closed = False
    b.press()
    go(b)
    assert isinstance(b.press(BACK), Fault)


def test_damaged_choices_are_reported_and_the_settings_stand(front, home):
    home.choices_path.write_text('{"format": 1, "max_power": 7}')
    b = front(scan=QUICK)
    assert "choices" in b.service.view.notice
    go(b, "Scan settings", "Delay", "0 s")
    assert not leave(b).notice


def test_work_that_is_done_apart_gives_its_result_or_its_error(tmp_path):
    assert apart(divmod, 7, 2) == (3, 1)
    (tmp_path / "file").touch()
    with pytest.raises(FringeidError, match="as the home"):
        apart(Home(tmp_path / "file" / "home").make)
