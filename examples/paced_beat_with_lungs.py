"""A paced beat in a torso with lungs: its twelve leads, and what the lungs do to them."""

import matplotlib.pyplot as plt
import numpy as np

import pericard as pc
from pericard.geometry import phantom_heart, phantom_lungs, phantom_torso

torso, muscle = phantom_torso(), phantom_heart(12)
positions = {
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

apex = muscle.vertices[:, 0].argmax()
activation = pc.sources.paced_times(muscle, apex, speed=1.5, start=20)
beat = pc.sources.equivalent_double_layer(muscle, activation, 260 + 0.7 * activation, density=0.004)

figure, axes = plt.subplots(3, 4, sharex=True, sharey=True, figsize=(11, 6), layout="constrained")
bodies = {"homogeneous": [], "with lungs": [(lung, 0.05) for lung in phantom_lungs()]}
for name, compartments in bodies.items():
    field = pc.Conductor(torso, compartments=compartments).simulate(beat)
    ecg = pc.signals.twelve_leads(field.at_electrodes(electrodes))
    print(f"{name}: the largest deflection is {1000 * np.abs(ecg.values).max():.2f} mV")
    for plot, label, lead in zip(axes.T.flat, ecg.labels, ecg.values, strict=True):
        plot.plot(1000 * lead, label=name)
        plot.set_title(label)
axes[0, 0].legend()
figure.supxlabel("ms")
figure.supylabel("mV")
figure.savefig("paced_beat_with_lungs.png")
