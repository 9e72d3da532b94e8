"""`pericard forward`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import pericard as pc
from pericard.cli.options import Channels, Model, Out, Variable, read_recording


def forward(
    model: Model,
    potentials: Annotated[Path, Option(help="Potentials of the heart's vertices.")],
    out: Out,
    potentials_variable: Variable = None,
    channels: Channels = None,
) -> None:
    """Compute skin potentials from heart potentials."""
    pc.io.writers.check_outputs([(out, pc.io.writers.SIGNALS)], [*model.files, potentials])
    on_heart, transfer = read_recording(potentials, potentials_variable, channels), model.compute()
    known: dict[str, Any] = {"sample_rate": on_heart.sample_rate, "unit": on_heart.unit}
    on_skin = pc.Signals(transfer.forward(on_heart), labels=transfer.labels, **known)
    pc.io.write_signals(out, on_skin, on=transfer.electrodes or transfer.torso)
