"""A study on three geometries: beats a second, and the gain from a second worker.

`python batch.py [BEATS]`. The times include the transfers, and the start and imports of local
workers. A cluster is running already, but has not imported pericard.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import table

import pericard as pc
from pericard.study.worker import settle_in

PLAIN_JOB = """
import time, numpy as np, threadpoolctl
threadpoolctl.threadpool_limits(1)
matrix = np.random.default_rng(0).random((200, 200))
start = time.perf_counter()
for _ in range(500):
    np.linalg.eigh(np.tanh(matrix @ matrix.T / 100))
print(time.perf_counter() - start)
"""


def write_study(folder, beats):
    beat = pc.sources.phantom_beat()
    text = 'electrodes = "vest.csv"\n'
    pc.io.write_electrodes(folder / "vest.csv", beat.electrodes)
    for number in range(3):
        own = folder / str(number)
        pc.io.write_surface(own / "torso.ply", pc.geometry.phantom_torso(15 + number))
        pc.io.write_surface(own / "heart.ply", pc.geometry.phantom_heart(9 + number))
        for seed in range(number, beats, 3):
            pc.io.write_signals(
                own / f"{seed}.npz", pc.signals.add_noise(beat.signals, 40, seed=seed)
            )
        text += f'[[subject]]\nname = "{number}"\nbeats = "{number}/*.npz"\n'
        text += f'torso = "{number}/torso.ply"\nheart = "{number}/heart.ply"\n'
    (folder / "study.toml").write_text(text)


def rate(folder, **engine):
    shutil.rmtree(folder / "results", ignore_errors=True)
    start = time.perf_counter()
    cases = pc.study.run_study(folder / "study.toml", report=False, **engine)
    seconds = time.perf_counter() - start
    assert all(case.status == "done" for case in cases)
    return len(cases) / seconds


def on_cluster(folder, workers):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster:
        return rate(folder, scheduler=cluster.scheduler_address)


def plain_rate(copies):
    """Jobs a second, of copies that share nothing but the machine."""
    command = [sys.executable, "-c", PLAIN_JOB]
    jobs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(copies)]
    return sum(1 / float(job.communicate()[0]) for job in jobs)


def warm_up(folder):
    """The one worker of a local study is this process, and so starts with everything loaded."""
    write_study(folder, 3)
    rate(folder, workers=1)


def main(beats):
    with tempfile.TemporaryDirectory() as name:
        warm_up(Path(name) / "first")
        folder = Path(name) / "study"
        write_study(folder, beats)
        local = [rate(folder, workers=count) for count in (1, 2)]
        dask = [on_cluster(folder, count) for count in (1, 2)]
        settle_in()  # last, since it lasts
        one_thread = rate(folder, workers=1)
    rates = {
        "Local; one worker has every core's threads": local,
        "Local; one worker has one thread": [one_thread, local[1]],
        "Dask on loopback": dask,
    }
    rows = (
        (name, f"{one:.1f}", f"{two:.1f}", f"{two / one:.2f}") for name, (one, two) in rates.items()
    )
    table(("Engine", "Beats a second, one worker", "Two workers", "Gain"), rows)
    print(
        f"\nDask reaches {dask[0] / local[0]:.0%} and {dask[1] / local[1]:.0%} of the local rate."
    )
    print(f"Two copies of a plain single-threaded job gain {plain_rate(2) / plain_rate(1):.2f}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
