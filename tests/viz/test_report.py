import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

import pericard as pc

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_the_report_in_a_browser(transfer, beat, tmp_path):
    labels = ["<b>V1</b>", *beat.signals.labels[1:]]
    labelled = replace(transfer, electrodes=replace(beat.electrodes, labels=labels))
    signals = replace(beat.signals, labels=labels, name="<img src=x>$a.npy", unit="</script>")
    pc.reconstruct(labelled, signals, bad_leads=["<b>V1</b>"]).save(tmp_path / "a.html")

    complaints, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET
        ).new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "a.html").as_uri())

        def heart():
            return page.evaluate("document.getElementById('heart').toDataURL()")

        pictures = [heart()]
        page.fill("#time", "300")
        pictures.append(heart())
        assert page.inner_text("#clock") == "300 ms"
        page.drag_and_drop("#heart", "#heart", target_position={"x": 500, "y": 200})
        pictures.append(heart())
        page.click("#play")
        page.wait_for_selector("#clock:not(:text-is('300 ms'))")
        assert len(set(pictures)) == 3
        assert "<b>V1</b>\tflagged" in page.inner_text("body")
        assert "<img src=x>$a.npy" in page.inner_text("h1")
        assert page.locator("b").count() == 0
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [
        (tmp_path / "a.html").as_uri()
    ]


def test_the_report_of_the_cage_is_small(data, cli, tmp_path):
    names = {
        "torso": "torso.ply",
        "heart": "heart.ply",
        "electrodes": "electrodes.csv",
        "signals": "torso_potentials.npy",
    }
    inputs = {option: data / "utah-cage" / name for option, name in names.items()}
    assert cli("inverse", **inputs, out=tmp_path / "a.npy", report=tmp_path / "a.html").status == 0
    assert 0.5e6 < (tmp_path / "a.html").stat().st_size < 10e6


def test_one_sample_and_a_bare_matrix_make_a_report(transfer, beat, tmp_path):
    pc.reconstruct(transfer.matrix, beat.signals.values[:, 60], method="tikhonov").save(
        tmp_path / "a.html"
    )
    assert "not checked" in (tmp_path / "a.html").read_text("utf-8")
