import pickle
import shutil
import struct

import h5py
import meshio
import numpy as np
import pytest
import pyvista as pv
from scipy.io import savemat

import pericard as pc


def test_every_mesh_format_keeps_the_vertex_order(samples):
    for path in sorted(samples.meshes.iterdir()):
        surface = pc.read_surface(path)
        assert surface.volume == pytest.approx(samples.mesh.volume, rel=1e-5), path.name
        assert surface.ordered == (path.suffix != ".stl")
        if surface.ordered:
            np.testing.assert_allclose(surface.vertices, samples.mesh.vertices, err_msg=path.name)


def test_every_signal_format(samples):
    for path in samples.recordings():
        found = pc.read_signals(path).values
        np.testing.assert_allclose(found, samples.values, atol=0.005, err_msg=path.name)


def test_content_counts_and_not_the_extension(samples, tmp_path):
    for name in (
        "binary.ply",
        "text.vtp",
        "binary4.msh",
        "ecgsim.tri",
        "edgar.mat",
        "binary.stl",
        "textured.obj",
    ):
        shutil.copy(samples.meshes / name, tmp_path / "mesh.txt")
        assert len(pc.read_surface(tmp_path / "mesh.txt").triangles) == 32, name


def test_what_the_file_says_about_its_signals_is_kept(samples):
    read = {path.name: pc.read_signals(path) for path in samples.recordings()}
    for name in ("ts.mat", "new.mat", "a.edf", "a.bdf", "record.hea", "record.dat", "vm.igb"):
        assert (read[name].sample_rate, read[name].unit) == (2000, "mV"), name
    for name in ("a.edf", "a.bdf", "record.hea", "named.npz"):
        assert read[name].labels == samples.labels
    assert read["ts.mat"].bad_leads == read["new.mat"].bad_leads == (1, 3)
    assert {name: at.tolist() for name, at in read["ts.mat"].fiducials.items()} == {
        "qrs_onset": [3],
        "activation": [0, 1, 2, 3, 4],
    }


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk", "a.msh"])
@pytest.mark.parametrize("solids", ["hexahedra", "tetrahedra"])
def test_a_volume_gives_its_boundary(tmp_path, name, solids):
    grid = (
        pv.ImageData(dimensions=(4, 4, 4)).to_hexahedra()
        if solids == "hexahedra"
        else pv.ImageData(dimensions=(4, 4, 4)).to_tetrahedra()
    )
    (cells,) = grid.cells_dict.values()
    mesh = meshio.Mesh(grid.points, [("hexahedron" if solids == "hexahedra" else "tetra", cells)])
    meshio.write(tmp_path / name, mesh, "gmsh22" if name == "a.msh" else None)
    surface = pc.read_surface(tmp_path / name)
    np.testing.assert_array_equal(surface.vertices, grid.points)
    assert (surface.volume, surface.areas.sum()) == pytest.approx((27, 54))


@pytest.mark.parametrize("name", ["a.obj", "a.ply", "text.ply", "a.vtk"])
def test_quads_beside_triangles_are_split(tmp_path, name):
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 3.0]])
    sides = np.array([[k, (k + 1) % 4, 4] for k in range(4)], dtype=np.int32)
    cells = [("quad", np.array([[0, 1, 2, 3]], dtype=np.int32)), ("triangle", sides)]
    meshio.write_points_cells(
        tmp_path / name, points, cells, **{"binary": False} if "text" in name else {}
    )
    assert pc.read_surface(tmp_path / name).volume == pytest.approx(1)


def test_several_candidates_are_listed_with_the_option(samples, tmp_path, cli):
    mesh = samples.mesh
    parts = [{"pts": scale * mesh.vertices, "fac": mesh.triangles + 1} for scale in (1, 0.5)]
    savemat(
        path := tmp_path / "both.mat",
        {"geom": np.array(parts), "a": np.eye(4), "b": np.ones((4, 5))},
    )
    assert (
        "geom.1 (18 points), geom.2 (18 points). Pick one with --torso-variable"
        in cli("check", torso=path, heart=path).err
    )
    assert pc.read_surface(path, variable="geom.2").volume == pytest.approx(mesh.volume / 8)
    assert pc.read_signals(path, variable="b").values.shape == (4, 5)
    with pytest.raises(pc.PericardError, match=r"has no c, but: .*b \(4 by 5\)"):
        pc.read_signals(path, variable="c")


def test_map3d_links_and_channels(samples, tmp_path):
    (tmp_path / "a.leadlinks").write_text("3 leads\n2 7\n1 18\n3 1\n")
    placed = pc.read_electrodes(tmp_path / "a.leadlinks").on(samples.mesh)
    np.testing.assert_array_equal(placed.positions, samples.mesh.vertices[[17, 6, 0]])
    (tmp_path / "a.channels").write_text("3 nodes\n1 5\n2 -1\n3 2\n")
    signals = pc.read_signals(samples.signals / "array.npy", channels=tmp_path / "a.channels")
    np.testing.assert_array_equal(signals.values[[0, 2]], samples.values[[4, 1]])
    assert signals.bad_leads == (1,)
    assert pc.read_electrodes(tmp_path / "a.channels").labels == ["2", "5"]


def test_an_unfinished_igb_run_gives_its_whole_frames(samples, tmp_path, caplog):
    (tmp_path / "a.igb").write_bytes((samples.signals / "vm.igb").read_bytes()[:-60])
    np.testing.assert_array_equal(
        pc.read_signals(tmp_path / "a.igb").values, samples.values[:, :17]
    )
    assert "17 of its 20 frames" in caplog.text


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]), allow_pickle=True)
    np.savez(tmp_path / "a.npz", values=np.array([{}]))
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(np.eye(3)))
    for name, cause in (("a.npy", "pickled"), ("a.npz", "pickled"), ("a.pkl", "not known")):
        with pytest.raises(pc.PericardError, match=cause):
            pc.read_signals(tmp_path / name)


def test_hdf5_data_in_another_file_is_not_followed(tmp_path):
    np.ones(6).tofile(tmp_path / "other.bin")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("values", (2, 3), "f8", external=[(tmp_path / "other.bin", 0, 48)])
    with pytest.raises(pc.PericardError, match="in another file"):
        pc.read_signals(tmp_path / "a.h5")


@pytest.mark.parametrize(
    ("name", "count", "claim"),
    [
        ("meshes/binary.ply", b"vertex 18", b"vertex 1800000000"),
        ("meshes/text.vtk", b"POINTS 18", b"POINTS 1800000000"),
        ("meshes/text.vtp", b'NumberOfPoints="18"', b'NumberOfPoints="1800000000"'),
        ("meshes/text2.msh", b"$Nodes\n18", b"$Nodes\n1800000000"),
        ("meshes/plain.off", b"18 32", b"1800000000 32"),
        ("meshes/ecgsim.tri", b"18\n", b"1800000000\n"),
        ("meshes/binary.stl", struct.pack("<i", 32), struct.pack("<i", 2**30)),
        ("meshes/binary.fld", struct.pack(">i", 18), struct.pack(">i", 2**30)),
        ("signals/array.npy", b"(5, 20), }        ", b"(5, 2000000000), }"),
        ("signals/mbf.mat", struct.pack("<i", 20), struct.pack("<i", 2**30)),
        ("signals/ecgsim.dep", b"5 20", b"5 2000000000"),
        ("signals/a.edf", b"1       0.01", b"999999990.01"),
        ("signals/vm.igb", b"x:5 y:1", b"x:99999"),
    ],
)
def test_a_header_that_claims_too_much_is_refused(samples, tmp_path, name, count, claim):
    original = samples.meshes.parent / name
    (tmp_path / original.name).write_bytes(original.read_bytes().replace(count, claim, 1))
    with pytest.raises(pc.PericardError, match="header claims"):
        (pc.read_surface if "meshes" in name else pc.read_signals)(tmp_path / original.name)


def damaged(content, rng, count):
    for _ in range(count):
        yield content[: rng.integers(len(content))]
        flipped = np.frombuffer(content, np.uint8).copy()
        reach = rng.choice([min(300, len(content)), len(content)])
        flipped[rng.integers(reach, size=3)] = rng.integers(256, size=3)
        yield flipped.tobytes()


def test_damaged_files_raise_only_our_errors(samples, tmp_path, rng):
    refused = 0
    for folder, read in ((samples.meshes, pc.read_surface), (samples.signals, pc.read_signals)):
        shutil.copytree(folder, tmp_path / folder.name)
        for path in sorted((tmp_path / folder.name).iterdir()):
            content = path.read_bytes()
            for variant in damaged(
                content, rng, 1 if path.suffix[:3] in (".po", ".vt", ".ms") else 10
            ):
                path.write_bytes(variant)
                try:
                    read(path)
                except pc.PericardError as error:
                    assert path.stem[:4] in str(error)
                    refused += 1
            path.write_bytes(content)
    assert refused > 450
