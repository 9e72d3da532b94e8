"""The beats of a raw recording.

In these 10 s of 128 leads every other beat is ectopic, under mains hum, wander, offsets and two bad
leads. `find_beats` sorts the beats by shape, and the average of a class is ready for `locate`.
"""

import pericard as pc

# With your own data, use pc.read_signals.
raw = pc.sources.raw_recording(seconds=10, pattern="bigeminy", coupling=480)

beats = pc.signals.find_beats(raw.signals)
print("Classes found:", *beats.classes)
print("True classes: ", *raw.classes)
for letter in "AB":
    durations = (beats.qrs_ends - beats.qrs_onsets)[beats.classes == letter]
    print(f"Class {letter}: {len(durations)} beats, with a QRS of {durations.mean():.0f} ms")

ectopic = beats.average("B")
print("To make the average of class B:", *ectopic.history, sep="\n  ")

pc.viz.save_figure(pc.viz.plot_beats(beats), "beats_of_a_raw_recording.png", dpi=130)
