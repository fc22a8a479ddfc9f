"""Fit the starter tables: `python -m tools.starter.build SPECTRA_FOLDER [NAME]...`.

`catalogue.csv` names the substances; every figure comes from the measured spectra.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click
import numpy as np

from refdb.bands import band_shapes
from refdb.names import name_key
from refdb.starter.tables import TABLES_PATH
from refdb.text import read_table
from tools.starter.biomolecules import biomolecule_curve
from tools.starter.curve import Curve
from tools.starter.fit import blur, fit_bands
from tools.starter.fluorescence import fluorescence_curve
from tools.starter.raman import raman_curve

CATALOGUE_PATH = Path(__file__).with_name("catalogue.csv")
RESOLUTION_CM1 = 45.0
"""The instrument's, at which a table's agreement with its spectrum is stated."""
FITS = {"raman": (32.0, (10.0, 400.0)), "fluorescence": (80.0, (120.0, 5000.0))}
"""The resolution of the fit, and the narrowest and widest band, in cm-1."""
BIOMOLECULES = ("acid", "amino acid", "sugar", "vitamin")
"""The categories that are looked for in RamanBiolib, failing a spectrum in the folder."""
CREDITS = {
    "arcadia_comparison": "Essock-Burns, Kolb, Lane, Mets and Sharma, Arcadia Science (MIT)",
    "arcadia_openraman": "Braverman, Mets, Sharma et al., doi:10.57844/arcadia-cd7e-443b (MIT)",
    "cheminfo": "cheminfo/raman-spectrum (MIT)",
    "photochemcad": "PhotochemCAD: Taniguchi and Lindsey, doi:10.1111/php.12860",
    "ramanbiolib": "doi:10.1002/jrs.1734, digitised by Teran et al. in RamanBiolib (ODbL)",
    "ramanchada2": "CHARISMA H2020 project and IDEAconsult, ramanchada2 (MIT)",
    "ramanlib": "Thomas Hafner, RamanLib (MIT)",
    "rampp": "Kumar, Ramsperger, Kiene, Brehm, Loeder and Laforsch, RaMPP (CC BY 4.0)",
    "wasatch": "Wasatch Photonics (MIT)",
    "whenfung": "whenfung/Raman-spectra (MIT)",
}


def rows_of(path: Path) -> list[Mapping[str, str]]:
    return [row.cells for row in read_table(path, key_columns=["file", "name"]).rows]


def measured(spectra: Path) -> Iterator[tuple[dict[str, Any], list[Curve]]]:
    """Each substance of the catalogue, described, with the curves that there are for it."""
    raman_rows = rows_of(spectra / "raman" / "manifest.csv")
    emissions = {
        Path(row["file"]).name.split("_")[0]: row
        for row in rows_of(spectra / "fluorescence" / "manifest.csv")
        if row["file"].startswith("photochemcad/") and row["kind"] == "emission"
    }
    for listed in rows_of(CATALOGUE_PATH):
        names = [listed["name"], *filter(None, listed["synonyms"].split(";"))]
        keys = {name_key(name) for name in names}
        own = [row for row in raman_rows if name_key(row["substance"]) in keys]
        curves, cas = [raman_curve(spectra / "raman", own)], ""
        if not curves[0] and listed["category"] in BIOMOLECULES:
            curves = [biomolecule_curve(keys)]
        if code := listed["photochemcad"]:
            row = emissions[code]
            cas = row["cas"] if is_cas_number(row["cas"]) else ""
            names += [row["substance"]] if name_key(row["substance"]) not in keys else []
            if "CHECK" not in row["notes"]:
                curves.append(fluorescence_curve(spectra / "fluorescence", row))
        fields = {"name": names[0], "synonyms": names[1:], "category": listed["category"]}
        yield fields | {"cas": cas}, [curve for curve in curves if curve]


def is_cas_number(text: str) -> bool:
    """Whether `text` has the form of one, and the right check digit."""
    if not re.fullmatch(r"\d{2,7}-\d\d-\d", text):
        return False
    check, *digits = (int(digit) for digit in reversed(text.replace("-", "")))
    return sum(place * digit for place, digit in enumerate(digits, 1)) % 10 == check


def tabulate(curve: Curve) -> dict[str, Any]:
    x = curve.x_cm1
    position, width, height = fit_bands(x, curve.y, *FITS[curve.kind], curve.floor).T
    drawn = band_shapes(x, position, width) @ height
    seen = blur(x, drawn, RESOLUTION_CM1), blur(x, curve.y, RESOLUTION_CM1)
    bands = zip(position, width, height / drawn.max(), strict=True)
    return {
        "kind": curve.kind,
        "sources": curve.sources,
        "solvent": curve.solvent,
        "credits": sorted({key for key in CREDITS for file in curve.files if f"/{key}" in file}),
        "range_cm1": [int(x[0]), int(x[-1])],
        "agreement": round(float(np.corrcoef(*seen)[0, 1]), 4),
        "bands": [[round(p, 1), round(w, 1), float(f"{h:.3g}")] for p, w, h in bands],
    }


def readable(content: Mapping[str, Any]) -> str:
    """JSON in which a band, like any other plain list, takes one line."""
    text = json.dumps(content, indent=1, ensure_ascii=False)
    plain_list = re.compile(r"\[\n(?:[^\n]*[^\[{\n]\n)+?\s*\]")
    return plain_list.sub(lambda m: json.dumps(json.loads(m[0]), ensure_ascii=False), text) + "\n"


@click.command()
@click.argument("spectra", type=click.Path(exists=True, path_type=Path))
@click.argument("names", nargs=-1)
def build(spectra: Path, names: tuple[str, ...]) -> None:
    """Fit every substance, or with NAMES only those and the new ones."""
    earlier = json.loads(TABLES_PATH.read_bytes())["substances"] if names else []
    kept = {entry["name"]: entry["spectra"] for entry in earlier if entry["name"] not in names}
    substances = []
    for fields, curves in measured(spectra):
        if not curves:
            raise click.ClickException(f"{fields['name']} has no usable spectrum: take it out")
        tables = kept.get(fields["name"]) or [tabulate(curve) for curve in curves]
        substances.append(fields | {"spectra": tables})
    content = {
        "format": 1,
        "about": "Written by tools/starter. A band is a Gaussian: position, full width (cm-1) and "
        "height. Raman positions are shifts. Agreement is the correlation with the spectrum.",
        "credits": CREDITS,
        "substances": substances,
    }
    TABLES_PATH.write_text(readable(content), encoding="utf-8")
    click.echo(f"{len(substances)} substances")


if __name__ == "__main__":
    build()
