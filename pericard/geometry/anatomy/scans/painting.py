"""From closed surfaces to a label map: the reverse of meshing, for scans whose truth is known."""

from collections.abc import Sequence

import numpy as np
import pyvista
from numpy.typing import NDArray
from vtkmodules.vtkImagingStencil import vtkImageStencilToImage, vtkPolyDataToImageStencil

from pericard._arrays import Floats, Mask
from pericard.geometry.surface import Surface

_MARGIN = 3  # empty voxels on each side


def paint_labels(
    surfaces: Sequence[Surface], steps: Floats, shape: Sequence[int] | None = None
) -> tuple[NDArray[np.uint8], Floats]:
    """Label each voxel by the last surface around its centre, counted from 1.

    Args:
        surfaces: Closed ones. The image is centred on the first.
        steps: (3, 3), whose columns lead from a voxel to the next along each axis of the image.
        shape: The voxels along each axis; by default a few more than the first surface needs.

    Returns:
        The labels, (i, j, k), and the matrix from a voxel's indices to its place, (4, 4).
    """
    to_voxels = np.linalg.inv(steps).T
    outline = surfaces[0].vertices @ to_voxels
    sizes = np.array(shape or np.ptp(outline, axis=0) + 2 * _MARGIN, dtype=int)
    corner = (outline.min(axis=0) + outline.max(axis=0) - sizes) / 2
    labels = np.zeros(sizes[::-1], dtype=np.uint8)  # VTK's first axis runs fastest
    for number, surface in enumerate(surfaces, 1):
        places = surface.vertices @ to_voxels - corner
        mesh = pyvista.PolyData.from_regular_faces(places, surface.triangles.tolist())
        labels.ravel()[_inside(mesh, sizes.tolist())] = number
    affine = np.eye(4)
    affine[:3] = np.column_stack([steps, steps @ corner])
    return labels.T, affine


def _inside(mesh: pyvista.PolyData, sizes: Sequence[int]) -> Mask:
    stencil = vtkPolyDataToImageStencil()
    stencil.SetInputData(mesh)
    stencil.SetOutputWholeExtent(0, sizes[0] - 1, 0, sizes[1] - 1, 0, sizes[2] - 1)
    stencil.SetTolerance(0)
    image = vtkImageStencilToImage()
    image.SetInputConnection(stencil.GetOutputPort())
    image.Update()
    return np.asarray(pyvista.ImageData(image.GetOutput()).active_scalars) > 0
