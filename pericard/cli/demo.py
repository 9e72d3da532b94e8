"""`pericard demo`."""

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, echo

import pericard as pc
from pericard.cli.compare import show_scores
from pericard.cli.console import say, step, unheard
from pericard.errors import DisplayError

if TYPE_CHECKING:
    from pericard.sources.ectopic_beat import EctopicBeat

_FILES = (
    *("torso.ply", "electrodes.csv"),
    *("heart.ply", "torso_potentials.npy", "heart_potentials.npy"),
    *("result.h5", "report.html", "comparison.png"),
    *("scan.nii.gz", "scan_electrodes.csv", "ventricles.ply", "raw.edf", "ectopic.npy"),
    *("origin.h5", "origin.html", "origin.png"),
)
_FRONT = "-y"  # of every phantom
_UP = "z"
_VOXEL = (1.5, 1.5, 3.0)  # mm
_SNR = 40.0  # dB below the peak, in the lone ectopic beat


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the files.")] = Path(
        "pericard-demo"
    ),
) -> None:
    """Go from a simulated raw recording to the origin of its ectopic beats. Needs no data.

    It first reconstructs the heart's potentials in a paced beat. Both answers are scored against
    the truth. The folder gets the inputs, a segmented scan, the results, pictures and reports.
    """
    from pericard.cli.demo_folder import claimed

    with claimed(out, _FILES), unheard():
        say("1. Potentials on the heart, from one paced beat")
        _reconstruct_paced_beat(out)
        say("\n2. The origin of ectopic beats, from 10 s with hum, wander and two bad leads")
        truth = _simulate_patient(out)
        found = _locate_ectopic_beats(out)
        with step("Writing the figure and the report"):
            found.save(out / "origin.h5")
            found.save(out / "origin.html")
            pc.viz.save_figure(pc.viz.plot_views(found), out / "origin.png")
    _show_origin(found, truth)
    say(f"\nThe heart from every side: {out / 'origin.png'}")
    say(f"The report, for a browser: {out / 'origin.html'}")
    say(f"Next, turn the heart yourself: pericard view {shlex.quote(str(out / 'origin.h5'))}")
    say(f"Then follow the manual's tutorial, which starts from {out / 'scan.nii.gz'}")


def _reconstruct_paced_beat(out: Path) -> None:
    with step("Simulating and reconstructing"):
        beat = pc.sources.phantom_beat()
        transfer = pc.Conductor(beat.torso, beat.heart, unit="mm").transfer(beat.electrodes)
        result = pc.reconstruct(transfer.facing(_FRONT, _UP), beat.signals)
    with step("Writing its files"):
        pc.io.write_surface(out / "torso.ply", beat.torso)
        pc.io.write_surface(out / "heart.ply", beat.heart)
        pc.io.write_electrodes(out / "electrodes.csv", beat.electrodes)
        pc.io.write_signals(out / "torso_potentials.npy", beat.signals)
        pc.io.write_signals(out / "heart_potentials.npy", beat.heart_potentials)
        result.save(out / "result.h5")
        result.save(out / "report.html")
        try:
            result.plot(truth=beat.heart_potentials, torso=False, screenshot=out / "comparison.png")
        except DisplayError as error:
            say(f"{out / 'comparison.png'} was left out. {error}")
    show_scores(
        pc.compare(result.potentials, beat.heart_potentials, signals=beat.signals, heart=beat.heart)
    )


def _simulate_patient(out: Path) -> "EctopicBeat":
    """Write a scan, and 10 s in which normal and ectopic beats take turns. Returns the truth."""
    from pericard.io.formats import edf

    with step("Simulating a scan and a recording"):
        raw = pc.sources.raw_recording(seconds=10, pattern="bigeminy", coupling=480)
        with pc.io.files.writing(out / "raw.edf") as file:
            edf.write(file, raw.signals)
        pc.io.write_surface(out / "ventricles.ply", raw.ectopic.heart)
        pc.io.write_signals(out / "ectopic.npy", pc.signals.add_noise(raw.ectopic.signals, _SNR))
        _write_scan(out, raw.ectopic)
    return raw.ectopic


def _write_scan(out: Path, body: "EctopicBeat") -> None:
    """NIfTI is in RAS and the phantom in LPS, so the scan gets electrodes in its own frame."""
    import numpy as np

    from pericard.geometry.anatomy.scans.painting import paint_labels
    from pericard.io.formats.images import nifti
    from pericard.io.tables.csv_output import write_numbers

    right_lung, left_lung = body.lungs
    parts = {
        "body": body.torso,
        "ventricles": body.heart,
        "lung_right": right_lung,
        "lung_left": left_lung,
    }
    surfaces = [part.in_frame("LPS").in_frame("RAS") for part in parts.values()]
    with pc.io.files.writing(out / "scan.nii.gz") as file:
        nifti.write(file, *paint_labels(surfaces, np.diag(_VOXEL)), names=list(parts))
    electrodes = body.electrodes.in_frame("LPS").in_frame("RAS")
    with pc.io.files.writing(out / "scan_electrodes.csv") as file:
        write_numbers(file, electrodes.positions, electrodes.labels, ["label", "R", "A", "S"])


def _locate_ectopic_beats(out: Path) -> "pc.Location":
    """From the files alone, so that no truth can leak in. The lungs are left out, as is common."""
    with step("Finding the beats"):
        recording = pc.read_signals(out / "raw.edf")
        beats = pc.signals.find_beats(recording)
    echo(beats.summary())
    letter = widest_class(beats)
    say(f"Class {letter} has the widest QRS complex, so it is taken for the ectopic beat.")
    with step("Locating"):
        torso = pc.read_surface(out / "torso.ply")
        conductor = pc.Conductor(torso, pc.read_surface(out / "ventricles.ply"), unit="mm")
        electrodes = pc.read_electrodes(out / "electrodes.csv")
        found = pc.locate(conductor, recording, electrodes, beat_class=letter)
    return found.facing(_FRONT, _UP)


def widest_class(beats: "pc.signals.Beats") -> str:
    """A beat that starts in the ventricles bypasses their fast fibres, and so takes longest."""
    import numpy as np

    from pericard.signals.beats.found import UNUSABLE

    widths = np.where(beats.classes == UNUSABLE, 0, beats.qrs_ends - beats.qrs_onsets)
    return str(beats.classes[widths.argmax()])


def _show_origin(found: "pc.Location", truth: "EctopicBeat") -> None:
    from pericard._arrays import located

    error = math.dist(found.origin, truth.origin)
    echo(f"ectopic origin           {found.segment}")
    echo(f"origin coordinates       {located(found.origin, within=found.heart.size)} mm")
    echo(f"origin error             {error:.1f} mm  (from where the simulated beat starts)")
