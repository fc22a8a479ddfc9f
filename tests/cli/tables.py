"""Small spectrum files for the commands to read."""

import numpy as np


def save(path, *columns, header="wavenumber_cm1,intensity"):
    np.savetxt(path, np.transpose(columns), "%.10g", ",", header=header, comments="")
    return path
