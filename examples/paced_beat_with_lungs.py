"""A paced beat, with and without lungs.

A wave spreads from the apex of a phantom heart, and gives the twelve standard leads. Lungs conduct
a quarter as well as the rest of the torso, and yet change the leads little.
"""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard.geometry import phantom_heart, phantom_lungs, phantom_torso

torso = phantom_torso()
muscle = phantom_heart(12)
positions = {  # mm
    "RA": (-200, 0, 190),
    "LA": (200, 0, 190),
    "LL": (142, -30, -220),
    "V1": (-25, -118, 70),
    "V2": (25, -118, 70),
    "V3": (60, -114, 45),
    "V4": (95, -102, 20),
    "V5": (140, -70, 20),
    "V6": (166, 0, 20),
}
electrodes = pc.Electrodes(np.array(list(positions.values())), labels=list(positions))

apex = muscle.vertices[:, 0].argmax()  # the leftmost vertex
activation = pc.sources.paced_times(muscle, apex, speed=1.5, start=20)  # ms
recovery = 260 + 0.7 * activation  # in the same order, as after pacing
beat = pc.sources.equivalent_double_layer(muscle, activation, recovery, density=0.004)
qrs_end = round(activation.max()) + 10  # ms, and samples too, at 1000 Hz


def twelve_leads(compartments):
    field = pc.Conductor(torso, compartments=compartments).simulate(beat)
    return pc.signals.twelve_leads(field.at_electrodes(electrodes)).in_unit("mV")


def largest_deflection(values):
    return values[np.abs(values).argmax()]


homogeneous = twelve_leads(compartments=[])
with_lungs = twelve_leads(compartments=[(lung, 0.05) for lung in phantom_lungs()])  # S/m
change = np.linalg.norm(with_lungs.values - homogeneous.values) / np.linalg.norm(homogeneous.values)
print(f"The lungs change the twelve leads by {100 * change:.0f} % RMS")

figure, axes = plt.subplots(3, 4, sharex=True, sharey=True, figsize=(10, 6.5), layout="constrained")
styles = {"homogeneous": {"color": "0.75", "linewidth": 4}, "with lungs": {"color": "C3"}}
for name, ecg in {"homogeneous": homogeneous, "with lungs": with_lungs}.items():
    for plot, label, lead in zip(axes.T.flat, ecg.labels, ecg.values, strict=True):
        print(
            f"Lead {label}, {name}: QRS {largest_deflection(lead[:qrs_end]):+.2f} mV, "
            f"T wave {largest_deflection(lead[qrs_end:]):+.2f} mV"
        )
        plot.plot(lead, label=name, **styles[name])
        plot.set_title(label)
figure.legend(handles=axes[0, 0].lines, loc="outside upper center", ncols=2, frameon=False)
figure.supxlabel("Time (ms)")
figure.supylabel("Potential (mV)")
pc.viz.save_figure(figure, "paced_beat_with_lungs.png", dpi=150)
