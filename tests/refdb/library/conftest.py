import pytest

from refdb.library import Library


@pytest.fixture
def empty(tmp_path):
    with Library.open(tmp_path / "empty.db", starter=False) as library:
        yield library


@pytest.fixture
def stocked(tmp_path):
    with Library.open(tmp_path / "stocked.db") as library:
        yield library
