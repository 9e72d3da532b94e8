"""The origin of an ectopic beat.

An ectopic beat is simulated in a body with lungs and blood, and then located from its 128 leads
with meshes that have no lungs. The first figure shows the ventricles from every side and cut open.
The second flattens them into a bull's-eye.
"""

import math

import pericard as pc

# With your own data, use pc.read_surface, pc.read_electrodes and pc.read_signals.
beat = pc.sources.ectopic_beat()

found = pc.locate(pc.Conductor(beat.torso, beat.heart), beat.signals, beat.electrodes)
print(f"The beat starts at: {found.segment}")
print(f"The region that holds 90 % of the probability: {len(found.region(0.9))} vertices")
print(f"Distance from the true origin: {math.dist(found.origin, beat.origin):.1f} mm")

pc.viz.save_figure(pc.viz.plot_views(found), "where_a_beat_starts.png")
pc.viz.save_figure(pc.viz.plot_bullseye(found), "where_a_beat_starts_bullseye.png")
