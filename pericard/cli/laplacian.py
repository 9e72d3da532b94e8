"""`pericard laplacian`. Lengths are in any one unit."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer, echo

import pericard as pc
from pericard.cli.options import Channels, Out, Variable, numbers_in, read_recording

app = Typer(no_args_is_help=True, help="Ring electrodes, and the depth of a source.")

Recording = Annotated[Path, Argument(help="The contacts' potentials, from the centre outward.")]


@app.command()
def weights(rings: Annotated[int, Argument(help="How many, equally spaced.")]) -> None:
    """Print the whole-number weights on ring minus centre."""
    echo(" ".join(map(str, pc.laplacian.ring_weights(rings))))


@app.command()
def compare(
    diameter: Annotated[float, Option(help="Of the outer ring.")],
    depth: Annotated[float, Option(help="Of the source.")],
    noise: Annotated[
        float, Option(help="RMS on a contact, as a share of the peak potential.")
    ] = 0.0,
) -> None:
    """Compare ring counts by their errors, and recommend one."""
    best = pc.laplacian.recommend_rings(diameter, depth, noise)
    echo("rings  noise gain  truncation error  noise error")
    for rings in range(1, max(best, 6) + 1):
        design = pc.laplacian.RingDesign.equally_spaced(rings, diameter)
        errors = design.truncation_error(depth), design.noise_error(depth, noise)
        echo(f"{rings:5}  {design.noise_gain:10.3g}  {errors[0]:16.2e}  {errors[1]:11.2e}")
    echo(f"Recommended rings: {best}")


@app.command()
def apply(
    signals: Recording,
    radii: Annotated[str, Option(help="Of the middle of each ring, with commas between.")],
    out: Out,
    width: Annotated[float, Option(help="Of the rings.")] = 0.0,
    disc_radius: Annotated[float, Option(help="Of the central disc.")] = 0.0,
    signals_variable: Variable = None,
    channels: Channels = None,
) -> None:
    """Compute the Laplacian from a ring electrode's recording."""
    pc.io.writers.check_outputs([(out, pc.io.writers.ARRAYS)], [signals])
    sizes = numbers_in(radii, radii.count(",") + 1, "--radii")
    design = pc.laplacian.RingDesign(sizes, widths=width, disc_radius=disc_radius)
    recording = read_recording(signals, signals_variable, channels)
    pc.io.write_signals(
        out, pc.Signals(design.apply(recording)[None], sample_rate=recording.sample_rate)
    )


@app.command()
def depth(
    signals: Recording,
    spacing: Annotated[float, Option(help="Between the discs' centres.")] = 1.0,
    diameter: Annotated[float | None, Option(help="Of a disc; by default the spacing.")] = None,
    signals_variable: Variable = None,
    channels: Channels = None,
) -> None:
    """Tell a source's depth from nine discs: the centre, the inner four and the outer four."""
    discs = pc.laplacian.NineDiscs(spacing, spacing if diameter is None else diameter)
    found = discs.estimate(read_recording(signals, signals_variable, channels))
    echo(f"Peaks: P5 {found.p5:.4g}, P9 {found.p9:.4g}")
    echo(f"Verdict: {found.verdict} (the peaks cross at {discs.crossing_depth:.3g})")
    outside = "outside the valid range, {:g} to {:g}".format(*discs.valid_range)
    echo(f"Depth: {outside if math.isnan(found.depth) else format(found.depth, '.3g')}")
