import pytest

from refdb.formats import read_spectra


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Saves text or bytes under a name that says nothing of the format."""
    path = tmp_path_factory.mktemp("formats") / "file"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def read(save):
    return lambda content, unit=None: read_spectra(save(content), unit)
