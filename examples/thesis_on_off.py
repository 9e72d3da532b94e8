"""Completing an on-off source.

The skin shows only a blurred part of the heart's source. But muscle is either active or not, and
that is enough to restore the rest. The source here is Damen's string model, a simple wave front,
without its septum. Each small trace is a time course at one place on the unfolded surface. The
numbers in the titles are those of Damen's figures.

The skin potentials are made in two ways. "Sampled" ones come from the model's ribbon switched on
and off at the vertices of the very grid that is then fitted, which flatters the method.
"Continuous" ones come from the ribbon itself, which a coarse grid cannot hold.
"""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard.geometry import octahedron_sphere, thesis_like_torso

RADIUS = 59  # mm
CONDUCTIVITY = 0.21  # S/m
PATTERNS = 34  # the thesis's choice
TIMES = np.arange(25, 105)  # ms, and samples too, at 1000 Hz
MODEL = pc.sources.StringModel(unit="mm", radius=RADIUS / 1000, septum=(0, 0))
TORSO = thesis_like_torso(5)  # its 102 vertices are the electrodes


class Grid:
    """A heart mesh, its transfer in V per A/m, and the truth at its vertices."""

    def __init__(self, divisions):
        self.heart = octahedron_sphere(divisions, RADIUS)
        conductor = pc.Conductor(thesis_like_torso(15), self.heart)
        self.matrix = conductor.double_layer_transfer(TORSO.vertices) / CONDUCTIVITY

        # The front runs at 2 mm/ms: along a radius, and then from the equator to each pole.
        x, _, z = self.heart.vertices.T
        elevation = np.arcsin(np.minimum(np.abs(z) / RADIUS, 1))
        self.onset = RADIUS * (1 + elevation) / 2
        duration = np.where(z > 0, 18, 5.4)  # ms to cross the left and the right wall
        self.is_muscle = x > -30  # the rest lies beyond the base
        self.is_clear_of_base = x > -25
        delay = TIMES - self.onset[:, None]
        self.active = self.is_muscle[:, None] & (delay >= 0) & (delay < duration[:, None])
        self.layer = MODEL.density * self.active

    def complete(self, potentials, patterns=PATTERNS):
        return pc.inverse.complete_on_off(self.matrix, potentials, self.heart, rank=patterns)

    def onset_error(self, samples):
        """The RMS error in ms, over the muscle but for its rim, of onsets in samples."""
        error = TIMES[0] + samples - self.onset
        return np.sqrt(np.mean(error[self.is_clear_of_base] ** 2))

    def share_well_estimated(self, found):
        """The thesis's mark: over 80 % of the activity is found, or none where there is none."""
        samples = np.arange(len(TIMES))
        on = (samples >= found.onset[:, None]) & (samples < found.offset[:, None])
        mostly_found = (on & self.active).sum(axis=1) > 0.8 * self.active.sum(axis=1)
        return np.where(self.is_muscle, mostly_found, ~on.any(axis=1)).mean()

    def report(self, name, found):
        # Without completion, a vertex starts when its observable part passes half its peak.
        above_half = found.observable > found.observable.max(axis=1, keepdims=True) / 2
        print(
            f"{name}: amplitude {100 * (found.amplitude / MODEL.density - 1):+z.1f} % off, "
            f"onsets {self.onset_error(found.onset):.1f} ms off "
            f"({self.onset_error(above_half.argmax(axis=1)):.1f} ms without completion), "
            f"{100 * self.share_well_estimated(found):.0f} % of vertices good"
        )


def with_noise(potentials):
    return pc.signals.add_noise(potentials, 50, relative_to="peak-to-peak").values


def about_the_mean(potentials):
    return potentials - potentials.mean(axis=0)


field = pc.Conductor(thesis_like_torso(20)).simulate(MODEL)
continuous = field.at_electrodes(TORSO.vertices).values[:, TIMES]
coarse = Grid(divisions=4)
fine = Grid(divisions=14)
sampled = coarse.matrix @ coarse.layer

for grid in (coarse, fine):
    gap = np.linalg.norm(about_the_mean(grid.matrix @ grid.layer - continuous))
    percent = 100 * gap / np.linalg.norm(about_the_mean(continuous))
    print(f"Sampling on {len(grid.layer)} vertices changes the skin potentials by {percent:.0f} %")

coarse.report("Sampled, 66 vertices, no noise", coarse.complete(sampled))
for patterns in (20, 25, 30, 34, 40, 45):  # Table 9.6
    found = coarse.complete(with_noise(sampled), patterns)
    coarse.report(f"Sampled, 66 vertices, 50 dB, {patterns} patterns", found)

coarse.report("Continuous, 66 vertices, no noise", coarse.complete(continuous))
coarse.report("Continuous, 66 vertices, 50 dB", coarse.complete(with_noise(continuous)))
from_clean = fine.complete(continuous)
from_noisy = fine.complete(with_noise(continuous))
fine.report("Continuous, 786 vertices, no noise", from_clean)
fine.report("Continuous, 786 vertices, 50 dB", from_noisy)

names = ["True layer (A/m)", "Estimate"]
figure, axes = plt.subplots(2, 2, figsize=(10, 12.5), layout="constrained")
for plot, title, estimate in (
    (axes[0, 0], "What 34 observable patterns show (9.2)", from_noisy.observable),
    (axes[0, 1], "Completed, without noise (9.3)", from_clean.density),
    (axes[1, 1], "Completed, at 50 dB (9.5)", from_noisy.density),
):
    pc.viz.plot_waveforms(fine.heart, fine.layer, estimate, axes=plot, labels=names)
    plot.set_title(title)
skin = pc.Signals(with_noise(continuous), sample_rate=1000, unit="V").in_unit("mV")
pc.viz.plot_waveforms(TORSO, skin, divisions=5, axes=axes[1, 0], centre=(0, 0, 0))
axes[1, 0].set_title("The skin potentials, at 50 dB (9.4)")
pc.viz.save_figure(figure, "thesis_on_off.png", dpi=150)
