"""`pericard register`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import pericard as pc
from pericard.cli.console import say
from pericard.cli.options import ElectrodeForm, Out, Variable
from pericard.errors import OptionError


def register(
    torso: Annotated[Path, Option(help="Mesh of the skin.")],
    electrodes: Annotated[Path, Option(help="Their positions, as a digitiser gave them.")],
    out: Out,
    form: ElectrodeForm,
    landmarks: Annotated[
        Path | None, Option(help="Three or more labelled points, in the torso's coordinates.")
    ] = None,
    digitised_landmarks: Annotated[
        Path | None, Option(help="The same points as digitised, unless they are electrodes.")
    ] = None,
    oriented: Annotated[
        bool, Option("--oriented", help="For a fit: the axes agree within about 30 degrees.")
    ] = False,
    rescale: Annotated[
        bool, Option("--rescale", help="The length units may differ by a power of ten.")
    ] = False,
    torso_variable: Variable = None,
) -> None:
    """Bring digitised electrodes onto a torso.

    They are placed by --landmarks, or else by the best fit to the skin.
    """
    inputs = [torso, electrodes, landmarks, digitised_landmarks]
    pc.io.writers.check_outputs([(out, pc.io.writers.ELECTRODES)], inputs)
    if digitised_landmarks and not landmarks:
        raise OptionError("--digitised-landmarks need their places on the torso. Give --landmarks.")
    read_landmarks = ElectrodeForm().read_positions  # the electrodes' options are not theirs
    on_torso = read_landmarks(landmarks) if landmarks else None
    digitised = read_landmarks(digitised_landmarks) if digitised_landmarks else None
    placed = pc.geometry.register_electrodes(
        form.read_positions(electrodes),
        pc.read_surface(torso, variable=torso_variable),
        landmarks=(digitised, on_torso) if digitised and on_torso else on_torso,
        oriented=oriented,
        rescale=rescale,
    )
    pc.io.write_electrodes(out, placed)
    say(f"{out}: {len(placed)} electrodes, in the coordinates of {torso}.")
