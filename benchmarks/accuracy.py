"""The evaluations behind docs/figures.md: `python -m benchmarks.accuracy FOLDER [RUN...]`.

FOLDER holds the measured spectra, in raman/ and fluorescence/. All frames are simulated.
"""

import shlex
import subprocess
import sys
from pathlib import Path

HELD_APART = "raman --samples *00368_25um* --library *00352*"
# PhotochemCAD's stilbene, PPO, POPOP, anthracene, tryptophan and eleven more ultraviolet emitters.
CODES = "D03 B09 B10 C02 F05 F03 C01 B01 B02 B03 C05 C06 C08 E26 M01 H06"
EMITTERS = " ".join(f"--samples */{code}_* --library */{code}_*" for code in CODES.split())
AMINO_ACIDS = "--library nway/amino_s[123]_ex266* --samples nway/amino_s[45]_ex266*"
OTHER_EMITTERS = "--samples nway/*_ex280* --samples hyperspec/* --samples ratpac/*"
RUNS = {
    "gs": f"{HELD_APART} --mixtures 100",
    "unsaturated": f"{HELD_APART} --mixtures 100 --skip saturated",
    "other laboratory": "raman --samples whenfung/* --library wasatch_785x/* --frames 8",
    "plastics": "raman --samples rampp/* --library wasatch_785xs/*",
    "tv": f"{HELD_APART} --instrument tv --frames 2 --repeats 3",
    "starter": "raman --samples *00368_25um*",
    "arcadia": "raman --samples arcadia_openraman/* --library wasatch_785x/* --frames 8",
    # A level of 1.79 counts, at a contrast of 0.8, makes fringes 1.43 counts high.
    "weak": f"fluorescence {EMITTERS} --source 280 --instrument tv --level 1.79 --frames 16 "
    "--repeats 10",
    "emitters": "fluorescence --samples photochemcad/[A-H]*_em.csv --source 280 --frames 2",
    "other emitters": f"fluorescence {OTHER_EMITTERS} --source 280 --frames 2",
    "blanks": "raman --samples *methanol_532_wp_00352* --instrument small --blanks 1000",
    "solvent pairs": "raman --samples whenfung/*0.csv --library whenfung/* --each",
    "amino acids": f"fluorescence {AMINO_ACIDS} --source 266 --each",
}


def arguments(run: str, folder: Path) -> list[str]:
    part, *options = run.split()
    return ["evaluate", str(folder / part), *options]


def main(folder: str, *names: str) -> None:
    for name in names or RUNS:
        command = arguments(RUNS[name], Path(folder))
        print(f"\n{name}: fringeid {shlex.join(command)}", flush=True)
        subprocess.run([sys.executable, "-m", "edge_app", *command], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
