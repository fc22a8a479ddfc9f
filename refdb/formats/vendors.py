"""What instruments write around their tables: settings, and their own ways of giving the unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from refdb.formats.labels import (
    MAX_LABEL_CHARS,
    kind_in_title,
    kind_named,
    unit_named,
    values_of,
)
from refdb.spectrum import Kind

_SETTING = re.compile(r'([^=:;,\t"]+?)"?(?:\s*[=:;,\t]|\s{2})[\s=:;,"]*(.*)')
_SPACED_SETTING = re.compile(r"(\w+(?: \w+)?) (\S+)$")
_TECHNIQUE_KEYS = r"technique|(data|file|spectrum)_?type|y_?units?|(y|data|scan|measuring)_mode"
_UNIT_KEYS = r"x_?(axis_?)?(units?|mode|label)|units?"
_COUNT_KEYS = r"npoints|pixel_count|number_of_(pixels_in_.*|points)"
_NAME_KEYS = r"names?|title|label|sample(_name)?"
_JAZ_COLUMNS = {"W": "Wavelength", "D": "Dark", "R": "Reference", "S": "Sample", "P": "Processed"}


@dataclass(frozen=True)
class Notes:
    """What the text around a table says of it."""

    metadata: dict[str, str]
    name: str
    kind: Kind
    unit_label: str
    """The words that give the unit of x, where the columns' headings do not."""
    points: int | None
    wavelengths_are_nm: bool
    """The vendor's program writes no other wavelengths."""


def read_notes(lines: list[str]) -> Notes:
    metadata = read_settings(lines)
    # Ocean Optics marks its table with arrows in every language, and gives wavelengths by default.
    ocean = any(line.lstrip('" ').startswith(">>>>>") for line in lines)
    bwtek = any(value.startswith("BW") for value in values_of(metadata, "file_version"))
    labels = [*values_of(metadata, _UNIT_KEYS), *_labspec_units(metadata)]
    labels = [label for label in labels if unit_named(label) or "wavelength" in label.casefold()]
    if ocean and not values_of(metadata, "xaxis_mode"):
        labels.append("wavelength")
    kind = kind_named(*values_of(metadata, _TECHNIQUE_KEYS))
    if kind == Kind.UNKNOWN and lines:
        kind = kind_in_title(lines[0])
    counts = [count for count in values_of(metadata, _COUNT_KEYS) if re.fullmatch(r"\d+", count)]
    names = [] if bwtek else values_of(metadata, _NAME_KEYS)  # B&W Tek's title is the model
    return Notes(
        metadata,
        name=next(iter(names), ""),
        kind=kind,
        unit_label=next(iter(labels), ""),
        points=int(counts[0]) if counts else None,
        wavelengths_are_nm=ocean or bwtek or bool(values_of(metadata, "enlighten_version")),
    )


def read_settings(lines: Iterable[str]) -> dict[str, str]:
    """The lines that pair a key with a value. Of a repeated key, the first stands."""
    settings: dict[str, str] = {}
    for line in lines:
        line = re.sub(r" {3,}", "  ", line[:MAX_LABEL_CHARS].lstrip('#" \t'))
        match = _SETTING.match(line) or _SPACED_SETTING.match(line)
        if match and (value := match[2].strip(' \t,;"')):
            settings.setdefault(match[1].strip(), value)
    return settings


def spell_out(headings: list[str]) -> list[str]:
    """Ocean Optics' Jaz heads its columns with single letters."""
    if headings[:1] == ["W"] and all(heading in _JAZ_COLUMNS for heading in filter(None, headings)):
        return [_JAZ_COLUMNS.get(heading, "") for heading in headings]
    return headings


def _labspec_units(metadata: dict[str, str]) -> list[str]:
    """Horiba LabSpec lists its axes, or gives the grating's position in the unit of x."""
    lower = {key.casefold(): value for key, value in metadata.items()}
    axes = [key.replace("type", "unit") for key in lower if lower[key].casefold() == "spectr"]
    positions = [key for key in lower if re.match(r"(spectro|range) ?\(", key)]
    return [lower.get(key, "") for key in axes] + positions
