import pytest

from edge_app.control.ports import Battery
from edge_app.errors import FringeidError
from edge_app.hardware.power import read_battery, shut_down

BATTERY = {"type": "Battery", "status": "Discharging", "capacity": 42}
MAINS = {"type": "Mains", "online": 1}


@pytest.mark.parametrize(
    ("supplies", "expected"),
    [
        ([], None),
        ([MAINS], None),
        ([BATTERY], Battery(42, False)),
        ([BATTERY | {"capacity": 0}], Battery(0, False)),
        ([BATTERY | {"capacity": 104}], Battery(100, False)),
        ([BATTERY | {"status": "Charging"}], Battery(42, True)),
        ([BATTERY | {"status": "Full"}], Battery(42, True)),
        ([BATTERY | {"status": "Unknown"}], Battery(42, False)),
        ([BATTERY | {"status": "Not charging"}, MAINS], Battery(42, True)),
        ([BATTERY, MAINS], Battery(42, False)),
        ([BATTERY, BATTERY | {"capacity": 2}], Battery(42, False)),
        ([BATTERY | {"scope": "Device"}], None),
        ([BATTERY | {"present": 0}], None),
        ([BATTERY | {"capacity": -1}], None),
        ([BATTERY | {"capacity": "\udcff"}], None),
        ([{"type": "Battery", "charge_now": 500, "charge_full": 2000}], Battery(25, False)),
        ([{"type": "Battery", "energy_now": 500, "energy_full": 0}], None),
    ],
)
def test_reads_the_kernels_files(tmp_path, supplies, expected):
    for index, files in enumerate(supplies):
        (tmp_path / str(index)).mkdir()
        for name, value in files.items():
            (tmp_path / str(index) / name).write_text(f"{value}\n", errors="surrogateescape")
    assert read_battery(tmp_path) == expected


def test_a_gauge_that_fails_to_read_is_not_an_empty_battery(tmp_path):
    (tmp_path / "gauge/capacity").mkdir(parents=True)
    (tmp_path / "gauge/type").write_text("Battery\n")
    assert read_battery(tmp_path) is None
    assert read_battery(tmp_path / "absent") is None


def test_the_service_asks_to_power_off_with_a_file(tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    shut_down()
    assert (tmp_path / "poweroff").exists()


def test_without_the_services_folder_it_says_to_switch_off_by_hand(tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path / "absent"))
    with pytest.raises(FringeidError, match="by hand"):
        shut_down()
    monkeypatch.delenv("RUNTIME_DIRECTORY")
    with pytest.raises(FringeidError, match="only the fringeid service"):
        shut_down()
