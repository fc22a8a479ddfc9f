"""References as rows of the `spectra` table, and back."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from sqlite_utils import Database

from refdb.bands import BandTable
from refdb.errors import RefdbError
from refdb.names import storable
from refdb.reference import Origin, Reference, Spread
from refdb.sources import SOURCES

Row = dict[str, Any]

ARRAYS = ("bands", "wavenumber_cm1", "intensity", "noise", "window")
COLUMNS = (
    "source",
    "origin",
    "credit",
    "solvent",
    "low_cm1",
    "high_cm1",
    "window_path_cm",
    "band_list_only",
    "spread",
    *ARRAYS,
)
_DOUBLE = np.dtype("<f8")


def read_row(db: Database, id_: int) -> Row:
    sql = f"SELECT {', '.join(COLUMNS)} FROM spectra WHERE id = ?"
    return dict(zip(COLUMNS, db.execute(sql, [id_]).fetchone(), strict=True))


def row_digest(row: Mapping[str, Any]) -> bytes:
    """The SHA-256 of all that a reference is made from, as it is written or as it is read."""
    values = [int(row[name]) if name == "band_list_only" else row[name] for name in COLUMNS]
    outline = [(len(each),) if isinstance(each, bytes) else each for each in values]
    digest = hashlib.sha256(repr(outline).encode())
    for each in values:
        if isinstance(each, bytes):
            digest.update(each)
    return digest.digest()


def table_row(table: BandTable) -> Row:
    return dict.fromkeys(COLUMNS) | {
        "source": table.source,
        "origin": "modelled",
        "credit": table.credit,
        "solvent": table.solvent,
        "low_cm1": float(table.range_cm1[0]),
        "high_cm1": float(table.range_cm1[1]),
        "band_list_only": table.band_list_only,
        "spread": _spread_text(table.spread),
        "bands": _pack(table.bands),
    }


def reference_row(reference: Reference) -> Row:
    """The row of a reference, which is refused if the analysis could not use it."""
    if fault := _fault(reference):
        raise RefdbError(f"the reference under {reference.source} {fault}: measure it again")
    low_cm1, high_cm1 = reference.wavenumber_cm1[[0, -1]].tolist()
    path_cm = reference.window_path_cm
    kept = ARRAYS[1:] if reference.bands is None else ARRAYS[:1]
    return dict.fromkeys(COLUMNS) | {
        "source": reference.source,
        "origin": reference.origin,
        "credit": storable(reference.credit),
        "solvent": storable(reference.solvent),
        "low_cm1": low_cm1,
        "high_cm1": high_cm1,
        "window_path_cm": None if path_cm is None else float(path_cm),
        "band_list_only": bool(reference.band_list_only),
        "spread": _spread_text(reference.spread),
        **{name: _pack(getattr(reference, name)) for name in kept},
    }


def row_reference(row: Mapping[str, Any]) -> Reference:
    arrays: Row = {
        name: np.frombuffer(row[name], _DOUBLE) for name in ARRAYS if row[name] is not None
    }
    shared: Row = {  # an export of version 1 has only the first three
        "source": row["source"],
        "credit": row["credit"],
        "solvent": row["solvent"],
        "band_list_only": bool(row.get("band_list_only")),
        "spread": Spread(**json.loads(row["spread"])) if row.get("spread") else None,
    }
    if "bands" in arrays:
        range_cm1 = row["low_cm1"], row["high_cm1"]
        bands = arrays["bands"].reshape(-1, 3)
        return BandTable(range_cm1=range_cm1, bands=bands, **shared).draw()
    return Reference(
        origin=row["origin"],
        window_path_cm=row["window_path_cm"],
        **shared,
        **arrays,
    )


def _spread_text(spread: Spread | None) -> str | None:
    return json.dumps(vars(spread)) if spread else None


def _pack(values: np.ndarray | None) -> bytes | None:
    return None if values is None else np.asarray(values, _DOUBLE).tobytes()


def _fault(reference: Reference) -> str | None:
    x, noise = reference.wavenumber_cm1, reference.noise
    if reference.source not in SOURCES or reference.origin not in get_args(Origin):
        return "has an unknown source or origin"
    if len(x) < 2 or any(y is not None and len(y) != len(x) for y in (reference.intensity, noise)):
        return "has too few points, or columns of unequal length"
    if (reference.window is None) != (reference.window_path_cm is None):
        return "has half of its apodisation"
    numbers = (getattr(reference, name) for name in (*ARRAYS, "window_path_cm"))
    if not all(np.isfinite(values).all() for values in numbers if values is not None):
        return "holds values that are not numbers"
    if x[0] <= 0 or (np.diff(x) <= 0).any():
        return "has wavenumbers that are not positive and ascending"
    return None
