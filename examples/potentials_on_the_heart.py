"""Potentials on the heart.

A paced beat is recorded on the skin with noise. The default method and Tikhonov's each recover the
potentials on the pericardium, and both are set against the truth at six vertices, from the earliest
to be activated to the latest.
"""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc

beat = pc.sources.phantom_beat()
transfer = pc.Conductor(beat.torso, beat.heart).transfer(beat.electrodes)
results = {
    "Tikhonov": pc.reconstruct(transfer, beat.signals, method="tikhonov"),
    "Default": pc.reconstruct(transfer, beat.signals),
}
for name, result in results.items():
    scores = pc.compare(result.potentials, beat.heart_potentials, signals=beat.signals)
    print(f"{name}: a relative error of {scores.relative_error:.2f}")

by_time = beat.activation_times.argsort()
vertices = by_time[np.linspace(0, len(by_time) - 1, 6, dtype=int)]
figure, axes = plt.subplots(2, 3, sharex=True, sharey=True, figsize=(9, 5.5), layout="constrained")
for plot, vertex in zip(axes.flat, vertices, strict=True):
    plot.plot(beat.heart_potentials[vertex], color="0.75", linewidth=4, label="Truth")
    for name, result in results.items():
        plot.plot(result.potentials[vertex], linewidth=1.2, label=name)
    plot.set_title(f"Activated at {beat.activation_times[vertex]:.0f} ms")
figure.legend(handles=axes[0, 0].lines, loc="outside upper center", ncols=3, frameon=False)
figure.supxlabel("Time (ms)")
figure.supylabel("Potential (mV)")
pc.viz.save_figure(figure, "potentials_on_the_heart.png")
