"""Frames as a GIF."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from pericard.io.files import PathLike, writing

_FRAME_DURATION = 90  # ms
_COLOURS = 255  # one more is left to stand for "as in the last frame"


def write_gif(path: PathLike, frames: Sequence[np.ndarray]) -> None:
    """Write frames, each (rows, columns, 3) from 0 to 255, as a film that loops.

    They share a palette, so that the colour bars do not flicker and only changes are stored.
    """
    sample = Image.fromarray(np.vstack([frame[::6, ::6] for frame in frames]))
    palette = sample.quantize(_COLOURS, method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    first, *others = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE)
        for frame in frames
    )
    with writing(path) as file:
        first.save(file, save_all=True, append_images=others, duration=_FRAME_DURATION, loop=0)
