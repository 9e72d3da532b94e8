"""`pericard simulate`."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import pericard as pc
from pericard.cli.console import say, say_written, step
from pericard.cli.options import Geometry, Out, numbers_in
from pericard.errors import OptionError

if TYPE_CHECKING:
    from pericard._arrays import Floats

_STRING_MODEL_DURATION = 128  # ms
_PACING_TIME = 10  # ms, so that a paced beat starts from silence


@dataclass
class Sources:
    """What drives the simulation. Several kinds add up."""

    dipole: Annotated[
        list[str] | None,
        Option(
            metavar="X,Y,Z,PX,PY,PZ",
            help="Its position in the meshes' coordinates, and its moment in A m.",
        ),
    ] = None
    string_model: Annotated[
        str | None,
        Option(help="The centre of Damen's model of a normal QRS complex.", metavar="X,Y,Z"),
    ] = None
    focus: Annotated[
        list[int] | None,
        Option(metavar="VERTEX", help="Where the beat is paced, counted from 0; may be repeated."),
    ] = None
    speed: Annotated[float, Option(metavar="M_PER_S", help="Of the paced wave.")] = 1.0
    activation: Annotated[Path | None, Option(help="The layer's activation times, in ms.")] = None
    recovery: Annotated[Path | None, Option(help="Its recovery times, for a T wave.")] = None
    layer: Annotated[
        Path | None, Option(help="Mesh of the equivalent double layer; by default the heart.")
    ] = None
    duration: Annotated[float | None, Option(metavar="MS", help="By default the whole beat.")] = (
        None
    )
    sample_rate: Annotated[float, Option(metavar="HZ", help="Of the outputs.")] = 1000.0

    def build(self, conductor: "pc.Conductor") -> list["pc.sources.Source"]:
        """Make every source that the options ask for."""
        sources: list[pc.sources.Source] = []
        for values in (numbers_in(text, 6, "--dipole") for text in self.dipole or ()):
            position = values[:3]
            moment = values[3:]
            sources.append(pc.sources.Dipoles(position, moment))
        if self.string_model:
            centre = numbers_in(self.string_model, 3, "--string-model")
            samples = round((self.duration or _STRING_MODEL_DURATION) * self.sample_rate / 1000)
            sources.append(
                pc.sources.StringModel(
                    centre=centre,
                    unit=conductor.unit,
                    samples=samples,
                    sample_rate=self.sample_rate,
                )
            )
        if self.focus or self.activation or self.recovery or self.layer:
            sources.append(self._beat(conductor))
        if not sources:
            raise OptionError("Give a source: --focus, --activation, --dipole or --string-model.")
        return sources

    def _beat(self, conductor: "pc.Conductor") -> "pc.sources.Source":
        muscle = pc.read_surface(self.layer) if self.layer else conductor.heart
        if muscle is None or bool(self.focus) == bool(self.activation):
            raise OptionError(
                "A beat needs --layer or --heart, and either --focus or --activation."
            )
        count = len(muscle.vertices)
        if strays := [vertex for vertex in self.focus or () if not 0 <= vertex < count]:
            raise OptionError(
                f"{muscle.name} has no vertex {strays[0]}. --focus takes vertex numbers from 0 to "
                f"{count - 1}."
            )
        activation = _read_times(self.activation, muscle)
        recovery = _read_times(self.recovery, muscle)
        if activation is None:
            activation = pc.sources.paced_times(
                muscle, self.focus or (), speed=self.speed, start=_PACING_TIME, unit=conductor.unit
            )
        return pc.sources.equivalent_double_layer(
            muscle, activation, recovery, duration=self.duration, sample_rate=self.sample_rate
        )


def _read_times(path: Path | None, layer: "pc.Surface") -> "Floats | None":
    """One time for each vertex of the layer, in ms."""
    if path is None:
        return None
    return pc.read_signals(path).fitted_to(len(layer.vertices), "vertices").complete().ravel()


def simulate(
    geometry: Geometry,
    out: Out,
    sources: Sources,
    snr: Annotated[
        float | None,
        Option(
            metavar="DB",
            help="Add white noise whose RMS lies this far below the signals' peak. That of "
            "observability counts from their RMS instead.",
        ),
    ] = None,
    seed: Annotated[int, Option(help="Of the noise.")] = 0,
    heart_out: Annotated[Path | None, Option(help="Also write the heart's potentials.")] = None,
    ecg_out: Annotated[
        Path | None, Option(help="Also write the twelve leads, from RA, LA, LL and V1 to V6.")
    ] = None,
) -> None:
    """Compute skin potentials, in mV, from sources in the body."""
    formats = pc.io.writers
    formats.check_outputs(
        [(out, formats.SIGNALS), (heart_out, formats.SIGNALS), (ecg_out, formats.ARRAYS)],
        [*geometry.files, sources.activation, sources.recovery, sources.layer],
    )
    conductor = geometry.conductor(needs_heart=heart_out is not None)
    electrodes = geometry.leads()
    if isinstance(electrodes, pc.geometry.VertexElectrodes):
        electrodes = electrodes.on(conductor.torso)
    with step("Solving"):
        field = conductor.simulate(*sources.build(conductor))
        on_skin = field.at_electrodes(electrodes).in_unit("mV")
        if snr is not None:
            on_skin = _with_noise(on_skin, snr, seed)
        outputs = [(out, on_skin, electrodes or conductor.torso)]
        if heart_out and conductor.heart:
            volts = field.on_surface(conductor.heart)
            on_heart = pc.Signals(volts, sample_rate=on_skin.sample_rate, unit="V").in_unit("mV")
            outputs.append((heart_out, on_heart, conductor.heart))
        if ecg_out:
            outputs.append((ecg_out, pc.signals.twelve_leads(on_skin), conductor.torso))
    for path, signals, place in outputs:
        pc.io.write_signals(path, signals, on=place)
    say_written(out, heart_out, ecg_out)


def _with_noise(clean: "pc.Signals", snr: float, seed: int) -> "pc.Signals":
    """Add it, and give its level in both of the usual ways."""
    noisy = pc.signals.add_noise(clean, snr, seed=seed)
    message = f"Added white noise {snr:g} dB below the signals' peak"
    potentials = clean.values[clean.of_kind("potential")]
    if len(potentials) > 1 and (rms := (potentials - potentials.mean(axis=0)).std()):
        peak = abs(potentials - potentials.mean(axis=0)).max()
        below_rms = snr - 20 * math.log10(peak / rms)
        message += f": {peak * 10 ** (-snr / 20):.2g} mV RMS, or {below_rms:.0f} dB below their RMS"
    say(f"{message}.")
    return noisy
