"""On utah-cage: 32 electrodes chosen from the geometry alone, against 100 random sets."""

import logging
import warnings

import numpy as np
from common import data_folder, table
from suite import measured

import pericard as pc


def row(case, method):
    def error(rows):
        result = pc.reconstruct(case.transfer.select(rows), case.signals[rows], method=method)
        return pc.compare(result.potentials, case.truth, signals=case.signals).relative_error

    rng = np.random.default_rng(0)
    random = np.array([error(rng.choice(192, 32, replace=False)) for _ in range(100)])
    chosen = error(pc.inverse.choose_electrodes(case.transfer, 32))
    return method, f"{chosen:.3f}", f"{np.median(random):.3f}", (random < chosen).sum()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", pc.PericardWarning)
    cage = measured(data_folder(), "utah-cage")
    header = "Method", "Error, chosen", "Median of random", "Random sets that do better"
    table(header, (row(cage, method) for method in ("adaptive", "tikhonov")))
