"""Recordings of two seconds at 25 Hz, whose 1X is `one_x` with its angle as a lag."""

import cmath
import io
import math

import numpy as np
from scipy.io import wavfile

_RATE_HZ = 8000
_TIMES = np.arange(2 * _RATE_HZ) / _RATE_HZ


def _samples(one_x):
    angles = math.tau * 25 * _TIMES
    probe = abs(one_x) * np.cos(angles - cmath.phase(one_x))
    return np.column_stack([probe, 0.8 * (angles % math.tau < 0.5)])


def samples_wav(one_x):
    wavfile.write(file := io.BytesIO(), _RATE_HZ, _samples(one_x).astype("f4"))
    return file.getvalue()


def samples_csv(one_x):
    rows, header = np.column_stack([_TIMES, _samples(one_x)]), "time (s),left (mm/s),tach (V)"
    np.savetxt(file := io.BytesIO(), rows, "%.6f", ",", header=header, comments="")
    return file.getvalue()
