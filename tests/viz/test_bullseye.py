from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import pericard as pc
from pericard.errors import GeometryError
from pericard.viz.bullseye import bullseye_figure
from pericard.viz.heart_maps import Origin, heart_map
from pericard.viz.sheets import sheets_of
from pericard.viz.viewpoint import ventricles_of

PHANTOM = pc.geometry.phantom_ventricles()


@pytest.fixture(scope="module", params=["phantom", "kit/heart_res1.ply", "ecgsim-human/heart.ply"])
def parts(request):
    if request.param == "phantom":
        return ventricles_of(PHANTOM)
    return ventricles_of(pc.read_surface(request.getfixturevalue("data") / request.param))


def aha_segment(across, upward):
    """As printed by Cerqueira and others: anticlockwise from the top, and from the rim inwards."""
    ring = int(4 * np.hypot(across, upward))
    from_top = np.degrees(np.arctan2(-across, upward))
    if ring == 0:
        return 17
    if ring == 1:
        return 13 + round(from_top / 90) % 4
    return {2: 7, 3: 1}[ring] + round(from_top / 60) % 6


def right_place(sheet, across, upward):
    level = ("apex", "apical", "mid", "basal")[int(4 * np.hypot(across, upward))]
    slope = np.degrees(np.arctan2(upward, -across))
    if level == "apex":
        return "RV apex"
    if sheet.name == "RV free wall":
        return f"RV {level} {('inferior', 'lateral', 'anterior')[int((slope + 90) // 60)]}"
    return f"RV {level} {'' if level == 'apical' else 'antero' if slope > 0 else 'infero'}septal"


def test_every_vertex_is_marked_once_in_the_segment_of_its_name(parts):
    sheets = sheets_of(parts)
    assert (np.sum([sheet.members for sheet in sheets], axis=0) == 1).all()
    names = parts.names
    segments = parts.segments
    for sheet in sheets:
        for vertex in np.flatnonzero(sheet.members):
            place = sheet.place(parts.surface.vertices[vertex], vertex)
            assert names[vertex].endswith("endocardial") == (sheet.face == "Endocardium")
            assert names[vertex][:2] == sheet.name[:2]
            if sheet.name == "LV":
                assert aha_segment(*place) == segments[vertex]
            else:
                assert names[vertex].startswith(right_place(sheet, *place))


def test_the_map_under_each_mark_shows_that_place_of_the_heart(parts):
    vertices = parts.surface.vertices
    errors = []
    for sheet in sheets_of(parts):
        drawn = sheet.sample(vertices, 201, nearest_to=parts.apex)
        for vertex in np.flatnonzero(sheet.members):
            column, row = np.rint(100 * (sheet.place(vertices[vertex], vertex) + 1)).astype(int)
            errors.append(np.linalg.norm(drawn[row, column] - vertices[vertex]))
    assert np.mean(np.array(errors) < 0.04 * parts.surface.size) > 0.9


def star_on_page(shown):
    """The star's place in radii from the middle of the disc that it is in, and that disc's row."""
    (axes, _) = bullseye_figure(shown).axes
    (star,) = [line.get_xydata()[0] for line in axes.lines if line.get_gid() == "origin"]
    middles = [text.get_position() for text in axes.texts if text.get_text() == "17"]
    row = np.linalg.norm(star - middles, axis=1).argmin()
    return star - middles[row], ("endocardial", "epicardial")[row]


@pytest.mark.parametrize(
    ("name", "segment"),
    [("LV mid inferoseptal, endocardial", 9), ("LV basal anterolateral, epicardial", 6)],
)
def test_the_star_follows_the_title_even_if_a_coarser_mesh_named_it(name, segment):
    parts = ventricles_of(PHANTOM)
    is_named = np.array(parts.names) == name
    triangle = next(each for each in PHANTOM.triangles if is_named[each].sum() == 2)
    neighbour = triangle[~is_named[triangle]][0]
    origin = Origin(PHANTOM.vertices[neighbour], neighbour, "Origin", f"{name}, at (0, 0, 0)")
    place, face = star_on_page(replace(heart_map(PHANTOM, parts.depth), origin=origin))
    assert aha_segment(*place) == segment
    assert name.endswith(face)


def test_the_anterior_wall_is_at_the_top_and_the_septum_on_the_left():
    # The phantom lies as in a body: its front is -y, and the right ventricle is towards -x.
    for direction, early, late in (((0, 1, -1), "7", "10"), ((1, 0, 0), "14", "16")):
        shown = heart_map(PHANTOM, PHANTOM.vertices @ direction + 1000)
        figure = bullseye_figure(shown)
        axes = figure.axes[0]
        places = {text.get_text(): text.get_position() for text in reversed(axes.texts)}
        for text in list(axes.texts):
            text.remove()
        (canvas := FigureCanvasAgg(figure)).draw()
        green = np.asarray(canvas.buffer_rgba())[::-1, :, 1]
        brightness = {}
        for number in (early, late):
            column, row = axes.transData.transform(places[number]).astype(int)
            brightness[number] = np.median(green[row - 3 : row + 4, column - 3 : column + 4])
        assert brightness[early] > brightness[late] + 20
    assert places["7"][1] > places["10"][1]
    assert places["14"][0] < places["16"][0]


def test_means_are_written_in_their_segments():
    parts = ventricles_of(PHANTOM)
    values = np.where(parts.left & parts.endocardium, 100 + 7 * parts.segments, 90)
    axes = pc.viz.plot_bullseye(PHANTOM, values, means=True).axes[0]
    places = {text.get_text(): np.array(text.get_position()) for text in axes.texts}
    for segment in range(1, 18):
        assert aha_segment(*places[str(100 + 7 * segment)] - places["219"]) == segment


def test_no_text_is_clipped_and_the_file_is_small(tmp_path):
    figure = pc.viz.plot_bullseye(PHANTOM, PHANTOM.vertices[:, 2], label="Height (mm)")
    pc.viz.save_figure(figure, tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").stat().st_size < 400_000
    figure.draw_without_rendering()
    for text in figure.findobj(lambda each: isinstance(each, Text) and each.get_text()):
        assert all(figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())


def test_a_heart_without_cavities_is_refused_with_a_way_out():
    egg = pc.geometry.phantom_heart(4)
    with pytest.raises(GeometryError, match=r"both ventricles.*no cavity.*--views all"):
        pc.viz.plot_bullseye(egg, egg.vertices[:, 0])
