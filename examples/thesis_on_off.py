"""On-off completion of the string model without its septum: Figures 9.2 to 9.5 and Table 9.6."""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard.geometry import octahedron_sphere, thesis_like_torso

model = pc.sources.StringModel(unit="mm", radius=0.059, septum=(0, 0))
torso = thesis_like_torso(5)
clean = pc.Conductor(thesis_like_torso(20)).simulate(model).at_electrodes(torso.vertices).values
clean, times = clean[:, 25:105], np.arange(25, 105)
noisy = pc.signals.add_noise(clean, 50).values


def study(divisions):
    """The heart, its transfer per A/m, and when each of its vertices is truly active."""
    heart = octahedron_sphere(divisions, 59)
    matrix = pc.Conductor(thesis_like_torso(15), heart).double_layer_transfer(torso.vertices) / 0.21
    x, _, z = heart.vertices.T[:, :, None]
    onset = 29.5 * (1 + np.arcsin(np.abs(z) / 59.001))
    return heart, matrix, (x > -30) & (times >= onset) & (times < onset + np.where(z > 0, 18, 5.4))


print("Table 9.6 at 50 dB\nvertices  patterns  amplitude  well estimated")
for divisions in (4, 14):
    heart, matrix, active = study(divisions)
    for rank in (20, 25, 30, 34, 40, 45):
        found = pc.inverse.complete_on_off(matrix, noisy, heart, rank=rank)
        on = (times - 25 >= found.onset[:, None]) & (times - 25 < found.offset[:, None])
        # Most of the true activity is found, or none where there is none.
        good = np.where(
            active.any(axis=1),
            (on & active).sum(axis=1) > 0.8 * active.sum(axis=1),
            ~on.any(axis=1),
        )
        print(
            f"{len(active):8} {rank:9} {found.amplitude / model.density:10.3f} {good.mean():15.0%}"
        )

figure, axes = plt.subplots(2, 2, figsize=(12, 12), layout="constrained")
heart, matrix, active = study(14)
for plot, title, values in (
    (axes[0, 1], "9.3: noise-free", clean),
    (axes[1, 1], "9.5: 50 dB", noisy),
):
    found = pc.inverse.complete_on_off(matrix, values, heart, rank=34)
    pc.viz.plot_waveforms(heart, model.density * active, found.density, axes=plot)
    plot.set_title(f"{title}; true (blue) and completed layer")
pc.viz.plot_waveforms(heart, model.density * active, found.observable, axes=axes[0, 0])
axes[0, 0].set_title("9.2: true (blue) and the 34 observable patterns")
pc.viz.plot_waveforms(torso, noisy, divisions=5, axes=axes[1, 0], centre=(0, 0, 0))
axes[1, 0].set_title("9.4: skin potentials at 50 dB")
figure.savefig("thesis_on_off.png")
