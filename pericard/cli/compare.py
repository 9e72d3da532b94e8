"""`pericard compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

import pericard as pc
from pericard.cli.options import SampleRate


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
) -> None:
    """Score an estimate against the truth."""
    recording = pc.read_signals(signals) if signals else None
    scores = pc.compare(
        pc.read_signals(estimate),
        pc.read_signals(truth),
        signals=recording,
        heart=pc.read_surface(heart) if heart else None,
        sample_rate=sample_rate,
    )
    show_scores(scores)


def show_scores(scores: "pc.inverse.Scores") -> None:
    """Print the scores on standard output."""
    echo(f"map correlation          {scores.map_correlation:.3f}")
    echo(f"electrogram correlation  {scores.electrogram_correlation:.3f}")
    echo(f"relative error           {scores.relative_error:.3f}")
    echo(f"amplitude ratio          {scores.amplitude_ratio:.3f}")
    if scores.activation_correlation is not None:
        echo(f"activation correlation   {scores.activation_correlation:.3f}")
    if scores.localisation_error is not None:
        echo(f"localisation error       {scores.localisation_error:.1f} mm")
