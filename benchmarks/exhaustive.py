"""Preselection against an exhaustive search: `python -m benchmarks.exhaustive FOLDER COUNT`.

The held-apart Raman spectra in FOLDER go through simulated frames, and are identified in a
library of another instrument's spectra, filled up to COUNT with invented ones.
"""

import sys
from itertools import chain, islice
from pathlib import Path

from edge_app.analysis.identify import identify
from edge_app.analysis.prepared import prepare_library
from edge_app.evaluation.bench import Bench
from edge_app.evaluation.labelled import as_substances, read_labelled
from edge_app.evaluation.trials import Plan, make_trials
from edge_app.sim.spec import GS
from tests.analysis.synthetic import imported, solvent


def main(folder: str, count: str) -> None:
    references, samples = (
        read_labelled(Path(folder) / "raman", [pattern], "532", ())
        for pattern in ("*00352*", "*00368_25um*")
    )
    invented = (imported(f"invented {n}", {"532": solvent(n)}) for n in range(int(count)))
    substances = chain(as_substances(references, "532"), invented)
    bench = Bench(GS)
    library = prepare_library(islice(substances, int(count)), bench.spectrometer.optics)
    same = []
    for trial in make_trials(bench, library, samples, Plan("532", frames=1, level=200)):
        quick, full = (
            identify(trial.library, [trial.band], exhaustive=exhaustive).verdict
            for exhaustive in (False, True)
        )
        same.append((quick.verdict, quick.components) == (full.verdict, full.components))
        other = "the same" if same[-1] else f"but exhaustively {full.verdict}"
        print(f"{trial.label} ({trial.case}): {quick.verdict}, {other}", flush=True)
    print(f"{sum(same)} of {len(same)} verdicts are the same")


if __name__ == "__main__":
    main(*sys.argv[1:])
