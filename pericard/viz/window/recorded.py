"""The panel that plays the recording on the torso."""

import numpy as np
from matplotlib.artist import Artist

from pericard._arrays import Floats
from pericard.errors import OptionError
from pericard.inverse.solution import Solution
from pericard.viz.scales import Scale, labelled
from pericard.viz.window.skin import SkinMap
from pericard.viz.window.stage import Stage

_FEWEST_LEADS = 3


class Recorded:
    """The leads that a result used, against their mean, as a map for each sample.

    Attributes:
        scale: One for all samples.
        unit: The recording's voltage unit, if it states one.
    """

    def __init__(self, result: Solution) -> None:
        transfer = result.transfer
        recording = result.signals
        is_usable = np.isin(np.arange(recording.shape[0]), recording.usable_leads)
        is_usable[list(result.dropped_leads)] = False
        # Rings and bipolar leads read differences, which are no points of this map.
        self._leads = np.flatnonzero(is_usable & transfer.unipolar)
        if len(self._leads) < _FEWEST_LEADS:
            raise OptionError(
                f"A map on the torso needs {_FEWEST_LEADS} usable unipolar leads, and "
                f"{recording.name} has {len(self._leads)}. Leave out --torso-map (torso_map)."
            )
        self._skin = SkinMap(transfer, self._leads, np.flatnonzero(~is_usable).tolist())
        self._labels = transfer.labels
        values = recording.values[self._leads]
        self._values = values - values.mean(axis=0)
        self._stage: Stage | None = None
        self.unit = recording.voltage_unit
        label = labelled("Recorded, less the leads' mean", self.unit)
        self.scale = Scale.about_zero(np.abs(self._values).max(), label)

    def draw(self, stage: Stage) -> list[Artist]:
        """Fill a panel, and give its entries for the legend."""
        self._stage = stage
        stage.name = "Recording"
        self._skin.draw(stage, self._values[:, 0], self.scale)
        return self._skin.legend_entries()

    def go_to(self, sample: int) -> None:
        """Show a sample, counted from 0."""
        if self._stage and self._stage.surface:
            self._stage.surface.show(self._skin.spread(self._values[:, sample]))

    def lead_near(self, point: Floats) -> tuple[str, Floats, Floats]:
        """The name, the place, (3,), and the values, (samples,), of the nearest lead in the map."""
        nearest = int(np.linalg.norm(self._skin.places - point, axis=1).argmin())
        lead = self._leads[nearest]
        name = self._labels[lead] if self._labels else f"{lead} (counted from 0)"
        return f"Recorded at lead {name}", self._skin.places[nearest], self._values[nearest]
