from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pericard as pc
from pericard.signals.beat_summary import BeatClass, BeatSummary, ListedBeat
from pericard.signals.beats.summarising import summary_of

VERSIONS = Path(__file__).parents[2] / "io" / "versions"
SMALL = BeatSummary(
    duration=2000.0,
    classes=(
        BeatClass("A", count=1, used=1, paced=1, qrs=90.0, qt=370.0, shape=(0.0, 1.5)),
        BeatClass("?", count=1, used=0, paced=0, qrs=None, qt=None),
    ),
    beats=(
        ListedBeat(0, 500.0, None, "A", is_used=True),
        ListedBeat(1, 1300.0, 800.0, "?", is_used=False),
    ),
    lead="V1",
    unit="mV",
)


@pytest.fixture(scope="module")
def raw():
    return pc.sources.raw_recording(seconds=8, pattern="bigeminy", spikes=5, bad_leads=())


@pytest.fixture(scope="module")
def beats(raw):
    return pc.signals.find_beats(raw.signals[::8])


def test_an_average_remembers_every_beat_and_which_were_used(raw, beats):
    summary = beats.average("B").source_beats
    assert summary.duration == 8000
    assert [beat.letter for beat in summary.beats] == raw.classes.tolist()
    assert [beat.is_used for beat in summary.beats] == (raw.classes == "B").tolist()
    np.testing.assert_allclose([beat.time for beat in summary.beats], raw.onsets + 65, atol=40)
    normal, ectopic = summary.classes
    assert (normal.paced, ectopic.paced) == (0, ectopic.count)
    widths = beats.qrs_ends - beats.qrs_onsets
    assert widths[::2].min() <= normal.qrs <= widths[::2].max() < ectopic.qrs


def test_a_class_has_its_shape_without_spike_offset_or_next_beat(raw, beats):
    summary = beats.beat(1).source_beats
    lead = raw.signals.channel(summary.lead)
    for each, truth in zip(summary.classes, (raw.normal, raw.ectopic.signals), strict=True):
        limits = [truth.values[lead].min(), truth.values[lead].max()]
        assert [min(each.shape), max(each.shape)] == pytest.approx(limits, abs=0.2 * np.ptp(limits))


def test_each_way_of_picking_says_what_it_used(beats):
    def used(**choice):
        summary = pc.signals.prepare(beats.signals, **choice).source_beats
        return [beat.number for beat in summary.beats if beat.is_used]

    assert used(beat=3) == [3]
    assert used(beat_class="B", window=(0, 3500)) == [1, 3]
    averaged = used(average=True)  # it rejects beats that stand out
    assert set(averaged) <= {0, 2, 4, 6, 8}
    step = pc.signals.prepare(beats.signals, average=True).history[-1]
    assert step.startswith(f"Aligned and averaged {len(averaged)} beats")


def test_a_day_of_beats_stays_small_and_shows_both_classes(beats):
    count = 100_000
    times = 500 + 800.0 * np.arange(count)
    unmarked = np.full(count, np.nan)
    day = replace(
        beats,
        times=times,
        qrs_onsets=unmarked,
        qrs_ends=unmarked,
        t_ends=unmarked,
        classes=np.tile(["A", "B"], count // 2),
        paced=np.zeros(count, bool),
    )
    summary = summary_of(day, np.array([7, 99_999]), beats.signals)
    assert (summary.count, summary.used) == (count, 2)
    assert len(summary.beats) < 2000
    assert [beat.number for beat in summary.beats if beat.is_used] == [7, 99_999]
    assert np.mean([beat.letter == "B" for beat in summary.beats]) == pytest.approx(0.5, abs=0.01)


def test_a_result_file_keeps_the_summary(tmp_path):
    signals = pc.Signals([1.0, 2.0, 4.0], source_beats=SMALL)
    pc.reconstruct(np.eye(3), signals, method="tsvd", rank=2).save(tmp_path / "a.h5")
    assert pc.read_result(tmp_path / "a.h5").signals.source_beats == SMALL


def test_stored_files_open_with_and_without_a_summary():
    assert pc.read_result(VERSIONS / "beats-1.h5").signals.source_beats == SMALL
    assert pc.read_result(VERSIONS / "result-1.h5").signals.source_beats is None
