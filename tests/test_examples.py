import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("[a-z]*.py")), ids=lambda path: path.stem)
def test_each_example_draws_its_figure(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    plt.switch_backend("agg")
    runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    assert plt.imread(tmp_path / f"{script.stem}.png").std() > 0.05


def test_depth_and_rings_lower_the_error_and_size_raises_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    effects = runpy.run_path(str(EXAMPLES / "laplacian_ring_counts.py"))["effects"]
    assert (effects.T * [-1, 1, -1] > 0).all()
