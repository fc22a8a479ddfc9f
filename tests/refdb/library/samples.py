"""Small references and spectrum files."""

import numpy as np

from refdb.reference import Reference, Substance

AXIS_CM1 = np.linspace(20_000, 30_000, 41)


def reference(source="280", origin="imported", peak_cm1=25_000.0):
    intensity = np.exp(-(((AXIS_CM1 - peak_cm1) / 1500) ** 2))
    if origin != "enrolled":
        return Reference(source, AXIS_CM1, intensity, origin, "a file", solvent="water")
    noise, window = np.full(len(AXIS_CM1), 0.01), np.linspace(1, 0, 5)
    return Reference(source, AXIS_CM1, 7 * intensity, origin, "a scan", noise, 0.01, window)


def substance(name, source="280", origin="imported", peak_cm1=25_000.0, **fields):
    return Substance(name, {source: reference(source, origin, peak_cm1)}, **fields)


def peak_cm1(library, name, source="280"):
    held = library.get(name).references[source]
    return held.wavenumber_cm1[held.intensity.argmax()]


def contents(library):
    """Everything that a library gives out, in a form that can be compared."""
    return [
        vars(each)
        | {
            "references": [
                {key: np.asarray(value).tolist() for key, value in vars(held).items()}
                for held in each.references.values()
            ]
        }
        for each in library.substances()
    ]


def write_spectrum(path, peak=400.0, span=(300, 500), heading="wavelength_nm", points=101):
    x = np.linspace(*span, points)
    path.parent.mkdir(parents=True, exist_ok=True)
    table = np.column_stack([x, np.exp(-(((x - peak) / 20) ** 2))])
    np.savetxt(path, table, "%.8g", ",", header=f"{heading},intensity", comments="")
    return path


def write_raman(path, peak=1000.0, span=(400, 2000)):
    return write_spectrum(path, peak, span, "raman_shift_cm1", 321)
