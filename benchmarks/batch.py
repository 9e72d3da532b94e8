"""A study of 100 beats on three geometries: beats a second, and the gain from a second worker."""

import shutil
import tempfile
import time
from pathlib import Path

from common import table
from distributed import LocalCluster

import pericard as pc
from pericard.geometry import phantom_heart, phantom_torso


def write_study(folder):
    beat, text = pc.sources.phantom_beat(), 'electrodes = "vest.csv"\n'
    pc.io.write_electrodes(folder / "vest.csv", beat.electrodes)
    for number, count in enumerate((34, 33, 33)):
        own = folder / str(number)
        pc.io.write_surface(own / "torso.ply", phantom_torso(15 + number))
        pc.io.write_surface(own / "heart.ply", phantom_heart(9 + number))
        for seed in range(count):
            pc.io.write_signals(
                own / f"{seed}.npz", pc.signals.add_noise(beat.signals, 40, seed=seed)
            )
        text += f'[[subject]]\nname = "{number}"\nbeats = "{number}/*.npz"\n'
        text += f'torso = "{number}/torso.ply"\nheart = "{number}/heart.ply"\n'
    (folder / "study.toml").write_text(text)


def rate(folder, **engine):
    shutil.rmtree(folder / "results", ignore_errors=True)
    start = time.perf_counter()
    cases = pc.study.run_study(folder / "study.toml", **engine)
    return sum(case.status == "done" for case in cases) / (time.perf_counter() - start)


def on_cluster(folder, workers):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster:
        return rate(folder, scheduler=cluster.scheduler_address)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_study(folder := Path(name))
        rates = {
            "local": [rate(folder, workers=n) for n in (1, 2)],
            "Dask": [on_cluster(folder, n) for n in (1, 2)],
        }
    rows = (
        (name, f"{one:.1f}", f"{two:.1f}", f"{two / one:.2f}") for name, (one, two) in rates.items()
    )
    table(("Engine", "Beats a second, one worker", "Two workers", "Gain"), rows)
