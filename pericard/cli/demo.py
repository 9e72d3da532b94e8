"""`pericard demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import pericard as pc
from pericard.cli.compare import show_scores
from pericard.cli.console import say, step


def demo(
    out: Annotated[Path, Option(help="Folder for the files.")] = Path("pericard-demo"),
) -> None:
    """Simulate a beat, reconstruct it and score the result. Needs no data."""
    with step("Simulating a paced beat"):
        beat = pc.sources.phantom_beat()
    with step("Reconstructing"):
        transfer = pc.Conductor(beat.torso, beat.heart, unit="mm").transfer(beat.electrodes)
        result = pc.reconstruct(transfer, beat.signals)
    show_scores(
        pc.compare(result.potentials, beat.heart_potentials, signals=beat.signals, heart=beat.heart)
    )
    pc.io.write_surface(out / "torso.ply", beat.torso)
    pc.io.write_surface(out / "heart.ply", beat.heart)
    pc.io.write_electrodes(out / "electrodes.csv", beat.electrodes)
    pc.io.write_signals(out / "torso_potentials.npy", beat.signals.values)
    pc.io.write_signals(out / "heart_potentials.npy", beat.heart_potentials)
    with pc.io.files.writing(out / "comparison.png") as file:
        pc.viz.save_comparison(
            file, beat.heart, beat.heart_potentials[:, 60], result.potentials[:, 60]
        )
    say(f"The inputs, the truth and a picture are in {out}")
