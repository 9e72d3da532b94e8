import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pericard as pc


def test_two_threads_at_once(beat, transfer):
    def solve(_):
        return pc.Conductor(beat.torso, beat.heart).transfer(beat.electrodes).matrix

    with ThreadPoolExecutor(2) as pool:
        for matrix in pool.map(solve, range(4)):
            np.testing.assert_allclose(matrix, transfer.matrix, atol=1e-13)


@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_process_pool_after_the_parent_has_run_the_kernels(beat, transfer, method):
    conductor = pc.Conductor(beat.torso, beat.heart)
    with multiprocessing.get_context(method).Pool(2) as pool:
        found = pool.map_async(conductor.transfer, [beat.electrodes] * 2).get(timeout=120)
    np.testing.assert_allclose(found[1].matrix, transfer.matrix, atol=1e-13)


SOLVE = """
import pericard as pc
from pericard.bem.kernels import assemble_block
sphere = pc.geometry.octahedron_sphere(3)
total = pc.bem.solid_angle_matrix(sphere, [0, 0, 0]).sum()
print(total.round(9), len(assemble_block.stats.cache_hits))
"""


def test_later_runs_load_the_compiled_kernel(transfer):
    assert subprocess.check_output([sys.executable, "-c", SOLVE], text=True).split() == ["1.0", "1"]


def test_an_install_where_no_cache_can_be_written(tmp_path):
    # Files in the way of the cache folders stop root too, which permissions would not.
    shutil.copytree(
        Path(pc.__file__).parent,
        tmp_path / "pericard",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for blocked in ("pericard/bem/__pycache__", "home"):
        (tmp_path / blocked).touch()
    names = ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
    environment = os.environ | dict.fromkeys(names, str(tmp_path / "home" / "cache"))
    printed = subprocess.check_output(
        [sys.executable, "-c", SOLVE], cwd=tmp_path, env=environment, text=True
    )
    assert printed.split() == ["1.0", "0"]
