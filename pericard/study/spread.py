"""How far a reconstruction moves when the heart's position and the conductivities are uncertain."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, whole
from pericard.bem import Conductor, Transfer
from pericard.bem.variations import Variations
from pericard.errors import GeometryError, OptionError
from pericard.reconstruction import reconstruct
from pericard.signals import Signals
from pericard.study.engine import Runner, runner

_CHUNK = 8  # draws that share one assembly of the torso


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Reconstructions with drawn geometries, against the one with the given geometry.

    Attributes:
        shifts: (draws, 3) of the heart, in mm.
        conductivities: (draws, compartments) in S/m.
        differences: (draws,) relative to the given geometry's result; NaN where the moved heart
            would cross another surface.
        spread: (heart vertices, samples) the RMS of the differences over the draws.
    """

    shifts: Floats
    conductivities: Floats
    differences: Floats
    spread: Floats

    def summary(self) -> str:
        """The finding, in a line."""
        valid = self.differences[~np.isnan(self.differences)]
        return (
            f"{len(valid)} of {len(self.differences)} draws fit; they change the result by "
            f"{np.median(valid):.0%} typically and {valid.max():.0%} at most"
        )


def sensitivity(
    transfer: Transfer,
    signals: Signals | ArrayLike,
    *,
    draws: int = 32,
    shift: float = 5.0,
    conductivity_spread: float = 0.2,
    seed: int = 0,
    workers: int | None = 1,
    scheduler: str | None = None,
    run: Runner | None = None,
    **options: Any,
) -> Sensitivity:
    """Reconstruct one recording with many drawn geometries.

    Args:
        transfer: From `Conductor.transfer`.
        signals: (leads, samples).
        draws: How many.
        shift: The standard deviation of the heart's position along each axis, in mm.
        conductivity_spread: That of the logarithm of each compartment's conductivity.
        seed: Of the draws.
        workers: As for `run_study`.
        scheduler: Likewise.
        run: An engine that is already running, in place of those two.
        options: For `reconstruct`.
    """
    if min(shift, conductivity_spread) < 0:
        raise OptionError("The shift and the conductivity_spread cannot be negative.")
    rng, given = np.random.default_rng(seed), [value for _, value in transfer.compartments]
    shifts = rng.normal(0, shift, (whole(draws, "draws"), 3))
    conductivities = given * rng.lognormal(0, conductivity_spread, (draws, len(given)))
    nominal = reconstruct(transfer, signals, **options)
    starts = range(0, draws, _CHUNK)
    tasks = [
        partial(
            _chunk,
            nominal.transfer,
            nominal.signals,
            nominal.potentials,
            shifts[s : s + _CHUNK],
            conductivities[s : s + _CHUNK],
            options,
        )
        for s in starts
    ]
    with (
        nullcontext(run)
        if run
        else runner(workers=None if scheduler else workers, scheduler=scheduler) as engine
    ):
        outcomes = [outcome for _, outcome in sorted(engine(tasks), key=lambda pair: pair[0])]
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
    differences = np.concatenate([each for each, _ in outcomes])
    if not (valid := np.isfinite(differences).sum()):
        raise GeometryError("In every draw the heart crosses another surface. Lower the shift.")
    return Sensitivity(
        shifts,
        conductivities,
        differences,
        np.sqrt(sum(squares for _, squares in outcomes) / valid),
    )


def _chunk(
    transfer: Transfer,
    signals: Signals,
    nominal: Floats,
    shifts: Floats,
    conductivities: Floats,
    options: dict[str, Any],
) -> tuple[Floats, Floats]:
    conductor = Conductor.of(transfer)
    variations = Variations(conductor, transfer.electrodes)
    differences, squares = np.full(len(shifts), np.nan), np.zeros_like(nominal)
    for draw, (shift, values) in enumerate(zip(shifts, conductivities, strict=True)):
        try:
            varied = variations.transfer(shift / (1000 * conductor.metres), values)
        except GeometryError:
            continue
        change = transfer.to_original(reconstruct(varied, signals, **options).potentials) - nominal
        differences[draw] = np.linalg.norm(change) / np.linalg.norm(nominal)
        squares += change**2
    return differences, squares
