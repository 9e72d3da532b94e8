"""What all 3D pictures share: meshes, colours, the camera, and showing or saving."""

from typing import Any

import numpy as np
import pyvista as pv

from pericard._arrays import Floats
from pericard.bem import Transfer
from pericard.errors import OptionError
from pericard.geometry import Surface
from pericard.io.files import PathLike, writing
from pericard.io.writers import format_of
from pericard.viz.heart_maps import heart_of
from pericard.viz.opengl import require_opengl
from pericard.viz.scales import DIVERGING as DIVERGING
from pericard.viz.scales import ORDERED as ORDERED
from pericard.viz.viewpoint import view_axes


class Scene:
    """A PyVista `plotter` with panels side by side, whose cameras are linked.

    Args:
        panels: How many.
        off_screen: True to draw for files alone. By default False if there is a display.
    """

    def __init__(self, panels: int = 1, *, off_screen: bool | None = None) -> None:
        has_display = require_opengl()
        hidden = not has_display if off_screen is None else off_screen
        size = [max(1100, 620 * panels), 800]
        self.plotter: Any = pv.Plotter(
            shape=(1, panels), off_screen=hidden, window_size=size, border=False
        )
        self.plotter.set_background("white")
        self.plotter.link_views()
        self._lines: dict[str, Any] = {}

    def add_heart(self, heart: Surface, values: Floats, title: str, **style: Any) -> Any:
        """Colour the heart in the current panel.

        Args:
            heart: The mesh.
            values: (vertices,), in any unit.
            title: Of the colour bar.
            **style: Passed to PyVista's `Plotter.add_mesh`.

        Returns:
            The PyVista mesh, whose "values" may be changed in place.
        """
        mesh = as_polydata(heart)
        mesh["values"] = np.array(values)
        self.add_values(mesh, title, **style)
        return mesh

    def add_values(self, mesh: Any, title: str, **style: Any) -> None:
        """Colour any PyVista surface in the current panel, such as a part of the heart.

        Args:
            mesh: It has the array "values" at its points, in any unit.
            title: Of the colour bar.
            **style: Passed to PyVista's `Plotter.add_mesh`.
        """
        mesh.point_data.active_normals = mesh.point_normals
        bar = {
            "title": title,
            "color": "black",
            "fmt": "%.3g",
            "vertical": True,
            "position_x": 0.86,
            "position_y": 0.38,
            "height": 0.5,
            "width": 0.06,
            "title_font_size": 16,
            "label_font_size": 14,
        }
        actor = self.plotter.add_mesh(
            mesh, scalars="values", scalar_bar_args=bar, ambient=0.4, diffuse=0.65, **style
        )
        actor.prop.interpolation = "gouraud"

    def add_lines(self, mesh: Any, levels: Floats, name: str) -> None:
        """Draw the contours of a mesh's values, in place of those of the same name.

        Args:
            mesh: What `add_heart` returned.
            levels: (k,) in the unit of its values.
            name: Any name for this set of lines.
        """
        lines = mesh.contour(levels, scalars="values")
        if name in self._lines:
            self._lines[name].copy_from(lines)
        elif lines.n_points:
            self._lines[name] = lines
            self.plotter.add_mesh(
                lines,
                color="#333333",
                line_width=2,
                pickable=False,
                reset_camera=False,
                render=False,
            )

    def add_body(self, transfer: Transfer) -> None:
        """Draw the translucent torso and its electrodes in the current panel.

        Args:
            transfer: Whichever of the two it knows is drawn.
        """
        if transfer.torso is not None:
            skin = as_polydata(transfer.torso)
            self.plotter.add_mesh(
                skin, color="#c9a890", opacity=0.16, smooth_shading=True, pickable=False
            )
        if transfer.electrodes is not None:
            dots = transfer.electrodes.positions.copy()
            self.plotter.add_points(
                dots, color="#555555", point_size=5, render_points_as_spheres=True, pickable=False
            )

    def face(self, transfer: Transfer, zoom: float = 1.15) -> None:
        """Look at the heart from the front, with the torso upright.

        Args:
            transfer: It holds the heart, and the torso that tells where the front is.
            zoom: Above 1 is closer than a view of everything.
        """
        toward, up = view_axes(transfer)
        self.plotter.view_vector(toward, up)
        camera = self.plotter.camera
        offset = heart_of(transfer).centre - camera.focal_point
        camera.position = camera.position + offset
        camera.focal_point = camera.focal_point + offset
        camera.zoom(zoom)
        self.plotter.reset_camera_clipping_range()

    def show(self, **options: Any) -> Any:
        """Open a window, or in Jupyter draw in the notebook.

        Args:
            **options: Passed to PyVista's `Plotter.show`.

        Returns:
            What that returns: in Jupyter, the viewer.
        """
        if self.plotter.off_screen and not self.plotter.notebook:
            raise OptionError(
                "There is no window to show this in. Save a picture with --screenshot, or save()."
            )
        return self.plotter.show(**options)

    def image(self) -> np.ndarray:
        """Draw the scene.

        Returns:
            (rows, columns, 3) red, green and blue, from 0 to 255.
        """
        self.plotter.render()
        return np.array(self.plotter.screenshot(return_img=True))

    def save(self, path: PathLike) -> None:
        """Write a picture.

        Args:
            path: A ".png" file.
        """
        from PIL import Image

        format_of(path, (".png",))
        with writing(path) as file:
            Image.fromarray(self.image()).save(file)

    def close(self) -> None:
        """Release the window."""
        self.plotter.close()


def as_polydata(surface: Surface) -> Any:
    """The surface for PyVista."""
    faces = np.c_[np.full(len(surface.triangles), 3), surface.triangles]
    return pv.PolyData(surface.vertices.copy(), faces.ravel())
