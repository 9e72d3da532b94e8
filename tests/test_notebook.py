"""What a notebook shows and keeps, from a real kernel."""

import base64
import io
import re
import sys

import numpy as np
import pytest
from PIL import Image

import pericard as pc

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")

SET_UP = """
import pericard as pc
beat = pc.sources.ectopic_beat()
body = pc.Conductor(beat.torso, beat.heart)
found = pc.locate(body, beat.signals, beat.electrodes)
paced = pc.sources.phantom_beat()
transfer = pc.Conductor(paced.torso, paced.heart).transfer(paced.electrodes)
result = pc.reconstruct(transfer, paced.signals, method="tikhonov", bad_leads=[7])
"""
CARDS = {
    "beat.heart": ["phantom ventricles", "1,200", "2,396"],
    "beat.electrodes": ["128"],
    "paced.signals": ["1000 Hz, for 0.42 s", "mV"],
    "body": ["Conductor", "0.21 S/m", "mm"],
    "transfer": ["128", "402"],
    "result": ["tikhonov, on 127 of 128 leads", "(flagged)"],
    "found": ["LV mid", "90 %", "data:image/png"],
    "pc.geometry.find_ventricles(beat.heart)": ["septum"],
    "pc.observability(transfer)": ["Observable patterns"],
    "pc.signals.find_beats(paced.signals)": ["Class A", "QRS"],
}
FIGURES = [
    "found.figure(views='origin')",
    "found.plot(views='left,right')",
    "found.figure(views='bullseye')",
    "pc.viz.plot_map(result, 'activation')",
]
SCENES = ["found.plot()", "result.plot()", "result.scene('activation')"]


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Each cell's outputs, by its source, after the notebook was saved and opened again."""
    from ipykernel.kernelspec import write_kernel_spec

    folder = tmp_path_factory.mktemp("notebook")
    write_kernel_spec(folder / "kernels" / "this", overrides={"argv": kernel_command()})
    cells = [nbformat.v4.new_code_cell(source) for source in [SET_UP, *CARDS, *FIGURES, *SCENES]]
    notebook = nbformat.v4.new_notebook(cells=cells)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PATH", str(folder))
        patch.setenv("JUPYTER_RUNTIME_DIR", str(folder))
        patch.setenv("IPYTHONDIR", str(folder))
        patch.delenv("MPLBACKEND", raising=False)
        nbclient.NotebookClient(notebook, kernel_name="this", allow_errors=True).execute(cwd=folder)
    nbformat.write(notebook, folder / "saved.ipynb")
    saved = nbformat.read(folder / "saved.ipynb", as_version=4)
    assert "widgets" not in saved.metadata
    return {cell.source: cell.outputs for cell in saved.cells}


def kernel_command():
    return [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]


def assert_is_one_picture(outputs):
    # Importing PyVista makes tqdm, if that happens to be installed, ask for widgets.
    outputs = [output for output in outputs if "TqdmWarning" not in output.get("text", "")]
    kinds = {kind for output in outputs for kind in output.get("data", [output.output_type])}
    assert kinds == {"image/png", "text/plain"}, outputs
    (encoded,) = [output.data["image/png"] for output in outputs if "image/png" in output.data]
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB"))
    assert (np.ptp(pixels, axis=2) > 20).mean() > 0.02  # coloured, and so not blank


def test_the_work_itself_prints_no_error(outputs):
    assert "error" not in [output.output_type for output in outputs[SET_UP]]


@pytest.mark.parametrize("source", CARDS)
def test_an_object_shows_its_facts_without_a_script_or_a_link(outputs, source):
    (output,) = outputs[source]
    html = output.data["text/html"]
    for fact in CARDS[source]:
        assert fact in html
    assert not re.search(r"<script|<link|https?:", html)
    assert len(output.data["text/plain"]) < 120


@pytest.mark.parametrize("source", FIGURES)
def test_a_figure_is_kept_in_the_saved_notebook_once(outputs, source):
    assert_is_one_picture(outputs[source])


@pytest.mark.parametrize("source", SCENES)
def test_a_scene_is_kept_in_the_saved_notebook_once(outputs, source):
    if any(output.get("ename") == "DisplayError" for output in outputs[source]):
        pytest.skip("there is no OpenGL")
    assert_is_one_picture(outputs[source])


def test_names_cannot_become_markup_or_formulas():
    html = pc.Signals(np.ones((2, 3)), name="<b>$a$", labels=["<i>", "$x$"])._repr_html_()
    assert not re.search(r"<b>|<i>|\$a\$|\$x\$", html)


def test_a_result_shows_each_warning_once():
    result = pc.reconstruct(np.eye(3), [1.0, 2.0, 4.0], method="tsvd", rank=2)
    doubted = pc.Result(**vars(result) | {"warnings": ("A doubt.", "A doubt.")})
    assert doubted._repr_html_().count("A doubt.") == 1
