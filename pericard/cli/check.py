"""`pericard check`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Option

import pericard as pc
from pericard.cli.console import say, say_written
from pericard.cli.options import Geometry
from pericard.errors import GeometryError


def check(
    geometry: Geometry,
    faults: Annotated[
        Path | None,
        Option(help="Write the place of each fault: .vtp, .vtu, .vtk, .csv, or a .png."),
    ] = None,
) -> None:
    """Check the meshes and electrodes, and say where each fault is."""
    from pericard.bem.conductor import require_room

    pc.io.writers.check_outputs([(faults, (*pc.io.writers.FAULTS, ".png"))], geometry.files)
    body = geometry.anatomy()
    for surface in body.surfaces:
        say(
            f"{surface.name}: {len(surface.vertices)} vertices, {len(surface.triangles)} triangles."
        )
    found = body.faults() + body.place(geometry.leads())[1]
    if not found:
        require_room(body)
        say("No fault found.")
        return
    if faults and faults.suffix.lower() == ".png":
        with closing(pc.viz.view_faults(body.surfaces, found, off_screen=True)) as scene:
            scene.save(faults)
    elif faults:
        pc.io.write_faults(faults, found)
    say_written(faults)
    raise GeometryError("\n".join(fault.message for fault in found))
