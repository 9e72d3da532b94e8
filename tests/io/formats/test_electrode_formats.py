import json

import numpy as np
import pytest

import pericard as pc

LABELS = ("V1", "V2", "V3", "RA", "LA")
POSITIONS = np.random.default_rng(2).normal(0, 100, (5, 3)).round(2)


def rows(form):
    points = enumerate(zip(LABELS, POSITIONS.tolist(), strict=True), 1)
    return "".join(form.format(*at, n=n, label=label) + "\n" for n, (label, at) in points)


def fcsv(system="LPS", ending=""):
    return (
        f"# Markups fiducial file version = 5.2\n# CoordinateSystem = {system}\n"
        "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
    ) + rows('{n},{0},{1},{2},0,0,0,1,1,1,0,{label},"left, upper",' + ending)


def markup(**fields):
    points = zip(LABELS, POSITIONS.tolist(), strict=True)
    return {"controlPoints": [{"label": name, "position": at} for name, at in points]} | fields


ELC = "# ASA electrode file\nReferenceLabel avg\nUnitPosition mm\nNumberPositions= 5\nPositions\n"
PICKED = rows('<point z="{2}" name="{label}" x="{0}" active="1" y="{1}"/>')
FILES = {
    "a.elc": (ELC + rows("{0} {1} {2}") + "Labels\n" + rows("{label}"), None),
    "b.elc": (ELC + rows("{0} {1} {2}") + "Labels\n" + "\t".join(LABELS), None),
    "ant.elc": (
        ELC + rows("{label} :\t{0}\t{1}\t{2}") + "NumberHeadShapePoints= 1\nHeadShapePoints\n1 2 3",
        None,
    ),
    "a.sfp": (rows("{label}\t{0}\t{1}\t{2}"), None),
    "titled.xyz": ("5\na torso\n" + rows("{label} {0} {1} {2}"), None),
    "bare.xyz": ("5\n\n" + rows("{label} {0} {1} {2}"), None),
    "a.pp": (f"<!DOCTYPE PickedPoints>\n<PickedPoints>\n{PICKED}</PickedPoints>", None),
    "lps.fcsv": (fcsv(ending=",2,0"), "LPS"),
    "ras.fcsv": (fcsv("RAS"), "RAS"),
    "old.fcsv": (fcsv(0), "RAS"),
    "lps.csv": ("label,l,p,s,defined\n" + rows("{label},{0},{1},{2},1"), "LPS"),
    "ras.tsv": ("label\tr\ta\ts\n" + rows("{label}\t{0}\t{1}\t{2}"), "RAS"),
    "lps.mrk.json": (json.dumps({"markups": [markup()]}), "LPS"),
    "ras.mrk.json": (json.dumps({"markups": [markup(coordinateSystem="RAS")]}), "RAS"),
}


@pytest.fixture
def read(tmp_path):
    def written_and_read(name, text, encoding="utf-8", **options):
        (tmp_path / name).write_text(text, encoding=encoding)
        return pc.read_electrodes(tmp_path / name, **options)

    return written_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_positions_labels_and_frame_are_kept(read, name, encoding):
    text, frame = FILES[name]
    electrodes = read(name, text, encoding)
    np.testing.assert_array_equal(electrodes.positions, POSITIONS)
    assert (electrodes.labels, electrodes.frame) == (LABELS, frame)


def test_ecgsim_numbers_its_electrodes(read):
    electrodes = read("a.elec", "5\t4\n" + rows("{n}\t{0}\t{1}\t{2}"))
    np.testing.assert_array_equal(electrodes.positions, POSITIONS)


@pytest.mark.parametrize("heading", ["2", "2 4"])
def test_places_on_triangles_are_not_taken_for_positions(read, heading):
    with pytest.raises(pc.PericardError, match="by a triangle"):
        read("a.el", f"{heading}\n1 17 0.2 0.3\n2 230 0 1\n")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.fcsv", fcsv() + "6,0,0,0,0,0,0,1,1,1,0,LL,,,0,0\n"),
        ("a.csv", FILES["lps.csv"][0] + "LL,0,0,0,0\n"),
        ("a.pp", FILES["a.pp"][0].replace("</P", '<point name="LL" active="0"/></P')),
        (
            "a.json",
            FILES["lps.mrk.json"][0].replace(
                "]}]}]", ']}, {"label": "LL", "position": "", "positionStatus": "undefined"}]}]'
            ),
        ),
    ],
)
def test_points_never_placed_are_left_out_with_a_warning(read, name, text, caplog):
    assert read(name, text).labels == LABELS
    assert "left out: LL" in caplog.text


def test_one_of_several_markups_is_picked_and_its_unit_noted(read, caplog):
    text = json.dumps({"markups": [markup(), markup(coordinateUnits=["um", "UCUM", "micron"])]})
    with pytest.raises(pc.PericardError, match=r"markups\.1 \(5 points\), markups\.2"):
        read("a.mrk.json", text)
    read("a.mrk.json", text, variable="markups.2")
    assert "positions in um" in caplog.text


def test_voxel_indices_are_refused(read):
    with pytest.raises(pc.PericardError, match="coordinate system IJK"):
        read("a.fcsv", fcsv("IJK"))


def test_repeated_labels_are_left_out(read, caplog):
    assert read("a.fcsv", fcsv().replace("V2", "V1")).labels is None
    assert "matched by their order" in caplog.text
