"""Whether this machine can draw in 3D. Without OpenGL, VTK ends the process, so ask another one."""

import os
import subprocess
import sys
from functools import cache

from pericard.errors import DisplayError

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2, vtkmodules.vtkRenderingUI
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()  # SupportsOpenGL() says yes even without any library
if "OpenGL version" in window.ReportCapabilities():
    print(window.GetClassName())
"""


def require_opengl() -> bool:
    """Whether a window can open. Without any OpenGL, raise an error that says what to install."""
    if sys.platform != "linux":  # Windows and macOS always have it
        return True
    backend = _backend()
    if not backend:
        raise DisplayError(
            "Drawing in 3D needs OpenGL, and none was found. On Debian or Ubuntu, run "
            "`sudo apt install libegl1 libgl1-mesa-dri`; with conda, `conda install mesalib`."
        )
    if backend != "vtkXOpenGLRenderWindow":  # spares the warning about a missing X server
        os.environ["VTK_DEFAULT_OPENGL_WINDOW"] = backend
    return backend == "vtkXOpenGLRenderWindow"


@cache
def _backend() -> str:
    probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, text=True)
    return probe.stdout.strip() if probe.returncode == 0 else ""
