"""The real commands on a home that cannot be written, by permissions or by a read-only mount."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from edge_app.records.log.scan_log import ScanLog
from tests.records.scans import fill

ROOT = Path(__file__).parents[2]
V1 = ROOT / "tests/fixtures/v1"
RUN_COMMANDS = """
import json, sys
from click.testing import CliRunner
from edge_app.cli.main import cli
for command in json.load(sys.stdin):
    result = CliRunner().invoke(cli, command, catch_exceptions=False)
    print(json.dumps([result.exit_code, result.stdout, result.stderr]))
"""
RECORDS = 60  # more than one batch of a sync


def by_permissions(card):
    for path in [card, *card.rglob("*")]:
        path.chmod(0o555)
    return ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def by_mount(card):
    mount = 'mount --bind "$0" "$0" && mount -o remount,ro,bind "$0" && exec "$@"'
    return ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, card]


def run_on(card, protect, commands):
    """Each command's exit status, output and errors."""
    prefix = protect(card)
    if prefix and not (shutil.which(prefix[0]) and subprocess.call([*prefix, "true"]) == 0):
        pytest.skip(f"{prefix[0]} cannot make a folder read-only here")
    done = subprocess.run(
        [*prefix, sys.executable, "-c", RUN_COMMANDS],
        input=json.dumps([list(map(str, command)) for command in commands]),
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def homes_on(card, scratch):
    """Homes as a failing card may leave them, with how many records can be read in each."""
    with ScanLog(scratch / "records.db") as log:
        fill(log, RECORDS)
        shutil.copytree(scratch, card / "in use")
        shutil.copytree(scratch, card / "no index", ignore=shutil.ignore_patterns("*-shm"))
    shutil.copytree(scratch, card / "closed")
    shutil.copytree(scratch, card / "damaged")
    with ScanLog(card / "damaged/records.db") as log, log.writing() as db:
        db.execute("delete from head")
    shutil.copytree(V1 / "records/device", card / "released")
    return dict.fromkeys(["in use", "no index", "closed", "damaged"], RECORDS) | {"released": 3}


@pytest.mark.slow
@pytest.mark.parametrize("protect", [by_permissions, by_mount])
def test_records_can_be_read_and_rescued_and_spectra_identified(tmp_path, protect):
    card = tmp_path / "card"
    counts = homes_on(card, tmp_path / "scratch")
    shutil.copy(V1 / "library.db", card / "released")
    before = {path: path.read_bytes() for path in card.rglob("*") if path.is_file()}
    commands = []
    for name in counts:
        (stick := tmp_path / name).mkdir()
        commands += [
            ("--home", card / name, *command)
            for command in [
                ("history", "--json"),
                ("history", "export", "-o", stick / "all.jsonl"),
                ("sync", "--all", stick, "--json"),
                ("history", "prune", "--keep", 0),
            ]
        ]
    released = "--home", card / "released"
    spectrum = tmp_path / "sample.csv"
    points = (f"{x},{1 / (1 + ((x - 1000) / 10) ** 2)}\n" for x in range(200, 3200, 2))
    spectrum.write_text("raman_shift_cm1,intensity\n" + "".join(points))
    commands.append((*released, "identify", spectrum, "--source", "532", "--json"))
    commands.append((*released, "library", "import", spectrum, "--source", "532"))

    results = iter(run_on(card, protect, commands))
    for name, count in counts.items():
        listed, exported, synced, pruned = (next(results) for _ in range(4))
        assert [listed[0], exported[0], synced[0]] == [0, 0, 0], (name, listed, exported, synced)
        assert len(listed[1].splitlines()) == count
        assert len((tmp_path / name / "all.jsonl").read_text().splitlines()) == count
        assert json.loads(synced[1])["pending"] == 0
        assert len(list((tmp_path / name).rglob("*.scan"))) == count
        assert (pruned[0], "read-only" in pruned[2]) == (1, True)
    identified, imported = results
    assert (identified[0], "verdict" in identified[1]) == (0, True), identified
    assert (imported[0], "readonly" in imported[2].replace("-", "")) == (1, True), imported
    assert {path: path.read_bytes() for path in card.rglob("*") if path.is_file()} == before
