"""`pericard compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

import pericard as pc
from pericard.cli.console import say
from pericard.cli.options import SampleRate
from pericard.errors import FileError


def compare(
    estimate: Annotated[Path, Argument(help="Reconstructed heart potentials.")],
    truth: Annotated[Path, Argument(help="Known heart potentials.")],
    signals: Annotated[
        Path | None, Option(help="The torso recording; only its active samples are scored.")
    ] = None,
    heart: Annotated[
        Path | None, Option(help="The heart mesh, for the localisation error.")
    ] = None,
    sample_rate: SampleRate = None,
    signals_variable: Annotated[
        str | None, Option(help="Which variable, in each file that has several.")
    ] = None,
) -> None:
    """Score an estimate against the truth."""

    def read(path: Path) -> "pc.Signals":
        try:
            return pc.read_signals(path)
        except FileError:
            return pc.read_signals(path, variable=signals_variable)

    mesh = pc.read_surface(heart) if heart else pc.io.readers.saved_heart(estimate)
    estimated = read(estimate)
    true = read(truth)
    recording = read(signals) if signals else None
    scores = pc.compare(estimated, true, signals=recording, heart=mesh, sample_rate=sample_rate)
    if recording is None:
        say("Silent samples are scored too. To leave them out, give the torso's --signals.")
    show_scores(scores)


def show_scores(scores: "pc.inverse.Scores") -> None:
    """Print the scores on standard output."""
    echo(f"map correlation          {scores.map_correlation:.3f}  (over the heart; 1 is best)")
    echo(f"electrogram correlation  {scores.electrogram_correlation:.3f}  (over time; 1 is best)")
    echo(f"relative error           {scores.relative_error:.3f}  (0 is best)")
    echo(f"amplitude ratio          {scores.amplitude_ratio:.3f}  (estimate over truth; 1 is best)")
    if scores.activation_correlation is not None:
        echo(f"activation correlation   {scores.activation_correlation:.3f}  (1 is best)")
    if scores.localisation_error is not None:
        echo(f"localisation error       {scores.localisation_error:.1f} mm  (of the earliest site)")
