"""A folder of spectra whose substances are known."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from edge_app.errors import FringeidError
from refdb.errors import RefdbError
from refdb.formats import read_spectra
from refdb.names import name_key
from refdb.reference import Reference, Substance
from refdb.spectrum import Light, as_light, check_reference
from refdb.starter import starter_substance
from refdb.text import read_table

MANIFEST = "manifest.csv"
SAMPLE_KINDS = ("", "substance", "mixture", "emission", "raman")
"""A manifest's other kinds (lamps, backgrounds, absorption) are no sample's light."""


@dataclass(frozen=True, eq=False)
class Labelled:
    file: str
    names: frozenset[str]
    """Several for a mixture."""
    light: Light


def read_labelled(
    folder: Path, patterns: Sequence[str], source: str, skip: Sequence[str], unit: str | None = None
) -> list[Labelled]:
    """The spectra whose paths in `folder` match a pattern, but for those of a quality in `skip`.

    Labels come from a manifest with the columns `file` and `substance` ("a + b" for a mixture).
    Without one, a file's name up to any "__" is its label.
    """
    found = []
    for file, label in _labels(folder, skip):
        if any(fnmatchcase(file, pattern) for pattern in patterns):
            spectrum = read_spectra(folder / file, unit)[0]
            try:
                check_reference(spectrum, source)
            except RefdbError as error:
                raise FringeidError(f"{folder / file}: {error}") from None
            names = frozenset(map(_common_name, label.split(" + ")))
            found.append(Labelled(file, names, as_light(spectrum, source)))
    if not found:
        raise FringeidError(
            f"no labelled spectrum in {folder} matches {' or '.join(patterns)}: check the pattern"
        )
    return found


def as_substances(spectra: Sequence[Labelled], source: str) -> list[Substance]:
    """A library of the pure ones. Of several spectra of one substance, the first is taken."""
    substances: dict[str, Substance] = {}
    for spectrum in spectra:
        if len(spectrum.names) == 1:
            (name,), light = spectrum.names, spectrum.light
            reference = Reference(source, light.wavenumber_cm1, light.intensity, "imported")
            substances.setdefault(name, Substance(name, {source: reference}))
    return list(substances.values())


def _labels(folder: Path, skip: Sequence[str]) -> list[tuple[str, str]]:
    if not folder.is_dir():
        raise FringeidError(f"{folder} is not a folder: name a folder of labelled spectra")
    if not (folder / MANIFEST).exists():
        paths = sorted(p for p in folder.rglob("[!.]*") if p.is_file())
        return [(p.relative_to(folder).as_posix(), p.stem.split("__")[0]) for p in paths]
    labels = []
    for row in read_table(folder / MANIFEST, ["file"]).rows:
        cells = row.cells
        label = cells.get("substance") or cells.get("name")
        if not label:
            raise FringeidError(
                f"{folder / MANIFEST}, line {row.line}: no label: fill in a `substance` column"
            )
        sound = not any(word.lower() in cells.get("quality", "").lower() for word in skip)
        if sound and cells.get("kind", "").lower() in SAMPLE_KINDS:
            labels.append((cells["file"].replace("\\", "/"), label))
    return labels


def _common_name(label: str) -> str:
    """Laboratories name one substance differently, and the starter's synonyms reconcile them."""
    try:
        return starter_substance(label).name
    except RefdbError:
        return name_key(label)
