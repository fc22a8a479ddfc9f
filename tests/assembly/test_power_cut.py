"""Power cuts at random points of a device's work. Unsynced writes are dropped or torn."""

import os
import pickle
import random
import shutil
import subprocess
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from edge_app.control.state import Ready
from edge_app.errors import FringeidError
from edge_app.home.calibrations import load_calibration
from edge_app.home.choices import load_choices
from edge_app.home.folder import Home
from edge_app.records.log.identity import ID_FILE
from edge_app.records.log.verify import verify_log
from tests.assembly.days_work import SETTINGS
from tests.control.bench import FrontBench

HERE = Path(__file__).parent
JOBS = ("start", "scan", "enrollment", "calibration", "settings", "stop")


@pytest.fixture
def record(home, tmp_path):
    """Does the work in another process, and gives its disk's moments by job."""
    if not shutil.which("cc"):
        pytest.skip("the hooks that see SQLite's syncs need a C compiler")
    hooks, output = tmp_path / "hooks.so", tmp_path / "moments"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", hooks, HERE / "disk_hooks.c"], check=True)

    (home.path / ID_FILE).unlink()  # so that the first start makes it, with the log

    def record(*missing):
        subprocess.run(
            [sys.executable, "-m", "tests.assembly.days_work", home.path, output, *missing],
            env=os.environ | {"LD_PRELOAD": str(hooks)},
            cwd=HERE.parents[1],
            check=True,
        )
        moments = pickle.loads(output.read_bytes())
        return {job: [moment for moment in moments if moment.job == job] for job in JOBS}

    return record


def losses(home, shown):
    """What is wrong with a home after a cut, given how far each job had been shown to be done."""

    def calibration():
        made = list(home.calibration_folder.glob("*.npz"))
        return load_calibration(home.calibration_folder).exposure_ms if made else 0

    def enrollment():
        with home.open_library() as library:
            kept = [each for each in library.substances() if each.name.startswith("sample")]
        return sum(len(each.references) == len(SETTINGS.lights) for each in kept)

    def scan():
        whole = not (b.log.notice or list(verify_log(b.log)))
        return sum(bool(b.log.measurements(e.id).spectra) for e in b.log.recent(9)) if whole else -1

    found = []
    with FrontBench(home, "stilbene", SETTINGS) as b:
        if not isinstance(b.service.view, Ready) or list(home.path.glob("damaged-*")):
            found.append("start")
        for job, count in {
            "scan": scan,
            "enrollment": enrollment,
            "calibration": calibration,
            "settings": lambda: int(load_choices(home).case or 0),
        }.items():
            try:
                if count() < shown.get(job, 0):
                    found.append(job)
            except FringeidError:
                found.append(job)
    return found


def cut_power(moments, cuts_a_job, folder):
    """How often each kind of thing was lost. Every other cut comes just as a job is shown done."""
    rng, lost = random.Random(cuts_a_job), Counter()
    for during in moments.values():
        showing = [b for a, b in pairwise(during) if a.shown != b.shown]
        for number in range(cuts_a_job):
            moment = rng.choice(showing if showing and number % 2 else during)
            moment.cut(folder, rng)
            lost.update(losses(Home(folder), moment.shown))
            shutil.rmtree(folder)
    return lost


@pytest.mark.slow
@pytest.mark.parametrize("cuts_a_job", [4, 30])
def test_nothing_that_was_shown_is_lost_and_the_device_starts(record, tmp_path, cuts_a_job):
    moments = record()
    print({job: len(during) for job, during in moments.items()})
    assert moments["stop"][-1].shown == dict.fromkeys(JOBS[1:-1], 2)
    assert cut_power(moments, cuts_a_job, tmp_path / "after") == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sync", "victims"),
    [
        ("sqlite", {"scan", "enrollment"}),
        ("file", {"calibration", "settings"}),
        ("folder", {"calibration", "settings"}),
    ],
)
def test_it_finds_a_sync_that_is_taken_away(record, tmp_path, sync, victims):
    lost = cut_power(record(sync), 6, tmp_path / "after")
    print(dict(lost))
    assert victims <= set(lost)
