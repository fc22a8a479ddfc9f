"""Check the Raman files' axes and labels: `python -m tools.starter.offsets SPECTRA_FOLDER`.

Each file is compared with the Wasatch WP-01990's spectrum of the same substance. That instrument
measured the most substances, and agrees with the WP-01977 within 1 cm-1.
"""

from collections import defaultdict
from pathlib import Path

import click
import numpy as np

from tools.starter.build import rows_of
from tools.starter.fit import blur
from tools.starter.raman import FINGERPRINT_CM1, SHIFT_CM1, Use, read_bands_only

STANDARD = "wasatch_785xs/"
OFFSETS_CM1 = np.arange(-20, 20.1, 0.5)
SAME_SUBSTANCE = 0.8
"""Below this correlation a file is mislabelled, or swamped by other light."""


def best_offset(y: np.ndarray, standard: np.ndarray) -> tuple[float, float]:
    """The correlation of two fingerprints, and by how much `y` lies too high to reach it."""
    x = np.arange(*FINGERPRINT_CM1, 2.0)
    y, standard = (blur(SHIFT_CM1, np.nan_to_num(each), 20) for each in (y, standard))
    fixed = np.interp(x, SHIFT_CM1, standard)
    return max((np.corrcoef(np.interp(x + d, SHIFT_CM1, y), fixed)[0, 1], d) for d in OFFSETS_CM1)


@click.command()
@click.argument("spectra", type=click.Path(exists=True, path_type=Path))
def offsets(spectra: Path) -> None:
    folder, use = spectra / "raman", Use((450, 1950), 120)
    rows = [row for row in rows_of(folder / "manifest.csv") if "00368" not in row["file"]]
    standards = {row["substance"]: row for row in rows if row["file"].startswith(STANDARD)}
    found = defaultdict(list)
    for row in rows:
        if standard := standards.get(row["substance"]):
            match, offset = best_offset(*(read_bands_only(folder, r, use) for r in (row, standard)))
            if match > SAME_SUBSTANCE:
                found[f"{Path(row['file']).parent}: {row['instrument']}"].append(offset)
            else:
                click.echo(f"disagrees (r = {match:.2f}): {row['file']}")
    for instrument, values in found.items():
        click.echo(f"{np.median(values):+5.1f} cm-1 over {len(values):2} files  {instrument}")


if __name__ == "__main__":
    offsets()
