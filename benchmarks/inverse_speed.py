"""The default estimator's time beside an SVD, and its growth with the length of the recording."""

import numpy as np
from common import data_folder, isolated, table, timed
from suite import measured

import pericard as pc


def long_recording(samples):
    case = measured(data_folder(), "utah-cage")
    signals = np.take(case.signals, np.arange(samples), axis=1, mode="wrap")
    rng = np.random.default_rng(0)
    for channel in signals:
        channel += rng.normal(0, 0.004, samples)
    seconds, result = timed(lambda: pc.reconstruct(case.transfer, signals).potentials.nbytes, 1)
    return seconds, result + signals.nbytes


def growth():
    for samples in (6_000, 60_000, 600_000):
        _, peak, (seconds, payload) = isolated(long_recording, samples)
        yield samples, f"{seconds:.1f}", f"{peak / 1e6:.0f}", f"{payload / 1e6:.0f}"


if __name__ == "__main__":
    cage = measured(data_folder(), "utah-cage")
    square = np.random.default_rng(0).random((602, 602))
    svd, _ = timed(lambda: np.linalg.svd(square))
    default, _ = timed(lambda: pc.reconstruct(cage.transfer, cage.signals))
    print(f"utah-cage: {default:.2f} s, or {default / svd:.1f} SVDs of order 602")
    table(("Samples", "Seconds", "Peak MB", "MB of input and output"), growth())
