import numpy as np
import pytest
from matplotlib.text import Text

import pericard as pc
from pericard.errors import OptionError


@pytest.fixture(scope="module")
def raw():
    return pc.sources.raw_recording(seconds=6, pattern="bigeminy", coupling=480, bad_leads=[37])


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_each_average_is_drawn_with_its_qrs_complex_between_the_limits(raw):
    figure = pc.viz.plot_beats(pc.signals.find_beats(raw.signals[::8]))
    assert {"A 0", "B 1"} <= set(texts(figure))
    (ectopic,) = [axes for axes in figure.axes if axes.get_title().startswith("B:")]
    traces = ectopic.lines[:-1]
    drawn_peak = traces[0].get_xdata()[np.std([line.get_ydata() for line in traces], 0).argmax()]
    true_peak = raw.ectopic.signals.values[::8].std(axis=0).argmax() - 40  # its onset, in ms
    assert drawn_peak == pytest.approx(true_peak, abs=20)


def test_a_bad_lead_is_named_beside_the_torso(raw):
    body = pc.Conductor(pc.geometry.phantom_torso(8), pc.geometry.phantom_heart(4))
    transfer = body.transfer(raw.ectopic.electrodes)
    beats = pc.signals.find_beats(raw.signals)
    figure = pc.viz.plot_beats(beats, transfer)
    (verdicts,) = [text for text in texts(figure) if "leads are good" in text]
    judged = pc.inverse.lead_quality(transfer, beats.average("A")).verdicts
    assert verdicts.startswith(f"{judged.count('good')} of 128")
    assert f"{judged[37]}: E38" in verdicts
    with pytest.raises(OptionError, match="matched"):
        pc.viz.plot_beats(pc.signals.find_beats(raw.signals[:3]), transfer)


def test_a_flat_lead_is_marked_and_does_not_stretch_the_axis(raw):
    values = raw.signals.values[::8].copy()
    values[3] = 0.37
    figure = pc.viz.plot_beats(pc.signals.find_beats(pc.Signals(values, sample_rate=1000)))
    axes = figure.axes[-1]
    low, high = axes.get_ylim()
    assert high / low < 1e6
    assert axes.lines[-1].get_xdata().tolist() == [3]
