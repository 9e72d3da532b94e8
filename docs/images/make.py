"""Draw the pictures of the README and the tutorial again. It takes no arguments."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

WIDTH = 1500  # pixels; nearly twice that of a page
COMMANDS = (
    "demo --out .",
    "view origin.h5 --views anterior,left,anterior-walls,origin --screenshot readme.png",
    "beats --signals raw.edf --plot beats.png",
    "mesh scan.nii.gz --surface torso=1,2,3,4 --surface heart=2 --out meshes",
    "locate --torso meshes/torso.ply --heart meshes/heart.ply --electrodes scan_electrodes.csv "
    "--signals raw.edf --beat-class B --out found.h5",
    "view found.h5 --views all --screenshot found.png",
)
PICTURES = {
    "readme.png": "origin.png",
    "beats.png": "tutorial-beats.png",
    "found.png": "tutorial-views.png",
}


def shrink(source: Path, target: Path) -> None:
    """Keep the repository small: fewer pixels, and a palette."""
    with Image.open(source) as image:
        picture = image.convert("RGB")
    picture.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
    palette = picture.quantize(256, Image.Quantize.MAXCOVERAGE)
    # This second pass dithers, or steps in the shading would look like bands of time.
    picture.quantize(palette=palette).save(target, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for command in COMMANDS:
            words = [sys.executable, "-m", "pericard", *command.split()]
            subprocess.run(words, cwd=scratch, check=True)
        for drawn, kept in PICTURES.items():
            shrink(Path(scratch, drawn), Path(__file__).with_name(kept))
