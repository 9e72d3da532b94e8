"""Whether this machine can draw in 3D. Without OpenGL, VTK ends the process, so ask another one."""

import os
import subprocess
import sys
from functools import cache

from pericard.errors import PericardError

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2, vtkmodules.vtkRenderingUI
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
if window.SupportsOpenGL():
    print(window.GetClassName())
"""


class DisplayError(PericardError):
    """There is nothing to draw on."""


def require_opengl(*, window: bool = False) -> None:
    """Raise an error that says what to install, unless VTK can render (to a `window`)."""
    if sys.platform != "linux":  # Windows and macOS always have OpenGL
        return
    backend = _backend()
    if not backend:
        raise DisplayError(
            "Drawing in 3D needs OpenGL, and none was found. On Debian or Ubuntu, run "
            "`sudo apt install libosmesa6`; with conda, `conda install mesalib`."
        )
    if backend != "vtkXOpenGLRenderWindow":
        if window:
            raise DisplayError(
                "There is no display to open a window on. Save a picture with --screenshot."
            )
        # Spares the warning about a missing X server.
        os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", backend)


@cache
def _backend() -> str:
    probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, text=True)
    return probe.stdout.strip() if probe.returncode == 0 else ""
