"""A simulated recording whose truth is known, for when there is no data."""

from typing import NamedTuple

import numpy as np

from pericard._arrays import Floats
from pericard.bem import solid_angle_matrix
from pericard.bem.bounded import BoundedSystem
from pericard.geometry import Electrodes, Surface, phantom_electrodes, phantom_heart, phantom_torso
from pericard.geometry.geodesics import geodesic_distances
from pericard.geometry.projection import project
from pericard.signals import Signals
from pericard.sources.action_potentials import action_potentials


class PhantomBeat(NamedTuple):
    """Inputs for a reconstruction, in mm and mV, and the answer."""

    torso: Surface
    heart: Surface
    electrodes: Electrodes
    signals: Signals
    heart_potentials: Floats  # (heart vertices, samples)
    activation_times: Floats  # (heart vertices,) in ms, of the muscle under each vertex


def phantom_beat(*, snr: float = 40.0, seed: int = 0) -> PhantomBeat:
    """A beat paced on the left ventricle, with white noise `snr` dB below the peak.

    The source is a double layer inside the heart, and its field is solved on a finer torso than
    the one returned, so the data owe nothing to the transfer that will invert them.
    """
    heart, muscle = phantom_heart(), phantom_heart(16, scale=0.88)
    skin, electrodes = phantom_torso(22), phantom_electrodes()
    focus = np.argmax(muscle.vertices @ (1.0, -0.5, 0.4))
    activation = 15 + geodesic_distances(muscle, focus) / 1.4
    jump = -25 * action_potentials(np.arange(420), activation, 240 + 0.7 * activation, rise=2.0)

    system = BoundedSystem(skin, "closed-form")
    on_skin = system.solve(-solid_angle_matrix(muscle, skin.vertices) @ jump)
    direct = -solid_angle_matrix(muscle, heart.vertices) @ jump
    clean = project(skin, electrodes.positions).weights @ on_skin
    noise = np.random.default_rng(seed).normal(size=clean.shape)
    values = clean + noise * np.abs(clean).max() * 10 ** (-snr / 20)
    return PhantomBeat(
        phantom_torso(),
        heart,
        electrodes,
        Signals(values, sample_rate=1000, unit="mV", labels=electrodes.labels),
        system.interior(heart.vertices, direct, on_skin) - clean.mean(axis=0),
        project(muscle, heart.vertices).weights @ activation,
    )
