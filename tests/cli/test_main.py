import json
import subprocess
import sys
from pathlib import Path

import click
import pytest

from edge_app.cli.main import cli

ROOT = Path(__file__).parents[2]


def command_paths(group, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from command_paths(command, (*path, name))
        else:
            yield (*path, name)


def test_every_command_has_help_and_is_in_the_docs(fringeid):
    docs = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    for path in command_paths(cli):
        assert "Usage" in fringeid(*path, "--help").stdout
        assert f"fringeid {' '.join(path)}" in docs


def test_help_imports_neither_numpy_nor_scipy():
    command = [sys.executable, "-X", "importtime", "-m", "edge_app", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert " click" in imported
    assert "numpy" not in imported
    assert "scipy" not in imported


def test_init(fringeid, tmp_path):
    assert fringeid.json("init")[0]["substances"] >= 200
    assert "was kept" in fringeid("init", "--empty").stderr
    fringeid("--home", tmp_path / "a b" / "c", "init", "--empty")
    assert fringeid.json("--home", tmp_path / "a b" / "c", "library", "list") == []


def test_the_default_home_follows_xdg(fringeid, tmp_path, monkeypatch):
    monkeypatch.delenv("FRINGEID_HOME")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert fringeid.json("init", "--empty")[0]["home"] == str(tmp_path / "fringeid")


def test_a_file_is_no_home(fringeid, home_path):
    home_path.touch()
    assert "--home" in fringeid.error("init")


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["stilbene", "acetone"])
def test_demo_names_its_sample_and_leaves_the_home_alone(fringeid, home_path, sample):
    verdict = json.loads(fringeid("demo", "--sample", sample, "--json").stdout)
    assert [component["name"] for component in verdict["components"]] == [sample]
    assert not home_path.exists()
