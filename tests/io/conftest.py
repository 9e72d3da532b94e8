"""One small file in each format, built without pericard's writers."""

import struct

import edfio
import h5py
import meshio
import numpy as np
import pytest
import pyvista as pv
import trimesh
import wfdb
from scipy.io import savemat

import pericard as pc

MESH = pc.Surface(
    pc.geometry.phantom_heart(2).vertices.round(2), pc.geometry.phantom_heart(2).triangles
)
V, T = MESH.vertices.copy(), MESH.triangles.copy()
VALUES = np.random.default_rng(1).integers(-999, 999, (5, 20)) / 8
LABELS = ["V1", "V2", "V3", "RA", "LA"]


def text(rows, prefix="", numbered=False):
    lines = (" ".join(map(str, [n] * numbered + row)) for n, row in enumerate(rows.tolist(), 1))
    return "".join(f"{prefix}{line}\n" for line in lines)


def xdr(name, version):
    return (
        struct.pack(">i", len(name)) + name + b"\0" * (-len(name) % 4) + struct.pack(">i", version)
    )


def as_scirun_would(path):
    """Tag the variable's name as unsigned, which SciPy refuses."""
    path.write_bytes(path.read_bytes().replace(b"\x01\x00\x04\x00geom", b"\x02\x00\x04\x00geom"))


def matlab_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            is_text = isinstance(values, str)
            data = np.array([[ord(c) for c in values]], "u2") if is_text else np.atleast_2d(values)
            dataset = file.create_dataset(f"s/{name}", data=data.T, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def write_meshes(folder):
    n, m = len(V), len(T)
    points = "".join(f"{{{x} {y} {z} }}" for x, y, z in V)
    texts = {
        "ecgsim.tri": f"{n}\n{text(V, numbered=True)}{m}\n{text(T[:, ::-1] + 1, numbered=True)}apex 3\n 2\n",
        "mne.tri": f"{n}\n{text(V)}{m}\n{text(T + 1)}",
        "openmeeg.tri": f"- {n}\n{text(np.c_[V, V])}- {m} {m} {m}\n{text(T)}",
        "asa.bnd": f"Type= Unknown\nNumberPositions= {n}\nUnitPosition mm\nPositions\n{text(V)}NumberPolygons= {m}\nPolygons\n{text(T)}",
        "map3d.pts": text(np.c_[V, np.ones(n)]),
        "map3d.fac": text(T + 1),
        "zero.pts": text(V),
        "zero.fac": text(np.c_[T, np.full(m, 7)]),
        "carp.pts": f"{n}\n{text(V)}",
        "carp.elem": f"{m}\n{text(np.c_[T, np.ones(m, int)], 'Tr ')}",
        "plain.off": f"OFF\n{n} {m} 0\n{text(V)}{text(T, '3 ')}",
        "textured.obj": text(V, "v ")
        + "vt 0 0\n"
        + "".join(f"usemtl m{a}\nf {a - n}/1 {b + 1}//1 {c + 1}\n" for a, b, c in T),
        "text.fld": f"SCI\nASC\n1\n{{@1 {{TriSurfField<double> 1 {{STLVector 2 {n} {points}}}\n{{STLVector 2 {3 * m} {text(T)}}}\n}}}}",
    }
    for name, content in texts.items():
        (folder / name).write_text(content)
    (folder / "binary.fld").write_bytes(
        b"SCI\nBIN\n001\n" + xdr(b"TriSurfField<double>", 1)
        + xdr(b"STLVector", 2) + struct.pack(">i", n) + V.astype(">f8").tobytes()
        + xdr(b"STLVector", 2) + struct.pack(">i", 3 * m) + T.astype(">i4").tobytes()
    )  # fmt: skip
    mesh = meshio.Mesh(V, [("triangle", T.astype(np.int32))])
    for binary, form in ((True, "binary"), (False, "text")):
        meshio.ply.write(folder / f"{form}.ply", mesh, binary=binary)
        meshio.gmsh.write(folder / f"{form}2.msh", mesh, "2.2", binary=binary)
        meshio.gmsh.write(folder / f"{form}4.msh", mesh, "4.1", binary=binary)
        pv.PolyData.from_regular_faces(V, T).save(folder / f"{form}.vtk", binary=binary)
        pv.PolyData.from_regular_faces(V, T).save(folder / f"{form}.vtp", binary=binary)
        meshio.vtu.write(folder / f"{form}.vtu", mesh, binary=binary)
    meshio.vtk.write(folder / "grid.vtk", mesh)
    trimesh.Trimesh(V, T, process=False).export(folder / "binary.stl")
    trimesh.Trimesh(V, T, process=False).export(folder / "text.stl", "stl_ascii")
    savemat(
        folder / "edgar.mat",
        {"heart": {"node": V.T, "face": (T.T + 1).astype("u1")}},
        do_compression=True,
    )
    savemat(folder / "scirun.mat", {"geom": np.array([{"pts": V.T, "fac": T.T + 1}])})
    as_scirun_would(folder / "scirun.mat")
    matlab_73(folder / "new.mat", vertices=V, faces=T + 1)
    np.savez(folder / "mesh.npz", vertices=V, triangles=T)


def write_signals(folder):
    sizes = struct.pack("<2i", *VALUES.shape)
    igb = "x:5 y:1 z:1 t:20 type:float systeme:big_endian\r\ninc_t:0.5 unites:mV facteur:2\r\n"
    contents = {
        "ecgsim.dep": f"5 20\n{text(VALUES.reshape(-1, 10))}a note\n".encode(),
        "ecgsim.mat": sizes + VALUES.astype("<f4").tobytes(),
        "mbf.mat": b";;mbfmat" + bytes(8) + sizes + VALUES.astype("<f8").tobytes(),
        "scirun.mat": b"SCI\nBIN\n001\n"
        + xdr(b"DenseMatrix", 3)
        + struct.pack(">3i", 5, 20, 0)
        + VALUES.astype(">f8").tobytes(),
        "scirun5.mat": b"SCI\nBIN\n002\nLIT\n\x0c\0\0\0DenseMatrix\0"
        + struct.pack("<i2qi", 4, 5, 20, 0)
        + VALUES.tobytes(),
        "scirun_text.mat": f"SCI\nASC\n2\n{{@1 {{DenseMatrix 3 {{Matrix 3 }}\n5 20 {{0 {text(VALUES)}}}}}\n}}".encode(),
        "vm.igb": igb.ljust(1023).encode() + b"\f" + (VALUES.T / 2).astype(">f4").tobytes(),
        "plain.txt": text(VALUES).encode(),
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    for sample, instant in enumerate(VALUES.T, 1):
        np.savetxt(folder / f"beat_{sample:03d}.pot", instant)
    np.save(folder / "array.npy", VALUES)
    np.savez_compressed(folder / "named.npz", ecg=VALUES, fs=2000, labels=LABELS)
    fids = np.array([{"type": 2, "value": 4}, {"type": 10, "value": np.arange(1.0, 6)}])
    ts = {
        "potvals": VALUES,
        "unit": "mV",
        "samplefrequency": "2000 Hz",
        "leadinfo": [0, 1, 4, 2, 0],
        "fids": fids,
    }
    savemat(folder / "ts.mat", {"ts": ts})
    matlab_73(folder / "new.mat", potvals=VALUES, unit="mV", samplefrequency=2000, badleads=[2, 4])
    for name, file, signal in (
        ("a.edf", edfio.Edf, edfio.EdfSignal),
        ("a.bdf", edfio.Bdf, edfio.BdfSignal),
    ):
        signals = [
            signal(row, 2000, label=label, physical_dimension="mV")
            for row, label in zip(VALUES, LABELS, strict=True)
        ]
        file(signals, data_record_duration=0.01).write(folder / name)
    wfdb.wrsamp(
        "record", 2000, ["mV"] * 5, LABELS, VALUES.T.copy(), fmt=["16"] * 5, write_dir=str(folder)
    )


class Samples:
    mesh, values, labels = MESH, VALUES, tuple(LABELS)

    def __init__(self, root):
        self.meshes, self.signals = root / "meshes", root / "signals"
        for folder, write in ((self.meshes, write_meshes), (self.signals, write_signals)):
            folder.mkdir()
            write(folder)

    def recordings(self):
        return [
            path
            for path in sorted(self.signals.iterdir())
            if path.suffix != ".pot" or "001" in path.name
        ]


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    return Samples(tmp_path_factory.mktemp("samples"))
