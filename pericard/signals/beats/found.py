"""The beats that were found in a recording, and picking from them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pericard._arrays import Floats, Indices, Mask, listed, whole
from pericard._cards import card
from pericard.errors import OptionError
from pericard.signals.beats.averaging import averaged
from pericard.signals.recording import Signals

UNUSABLE = "?"

_MOST_LISTED = 12  # classes in a summary
_FIRST_TIMES = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Beats:
    """The beats of a recording, as `find_beats` gives them. Times are in ms from the first sample.

    Attributes:
        times: (beats,) the middle of each QRS complex, which is the same instant of every beat in
            a class.
        qrs_onsets: (beats,) where it starts; NaN for an artefact.
        qrs_ends: (beats,) where it ends; NaN for an artefact.
        t_ends: (beats,) where the T wave ends. One that the next beat hides is put where the
            others of its class end, and is NaN if none of them shows it.
        classes: (beats,) "A" for the commonest shape, then "B" and so on. "?" is unusable: an
            artefact, or a complex that a gap or an end of the recording cuts.
        paced: (beats,) True where a pacing spike starts the QRS complex.
        annotations: For each beat, the texts of the file's notes within 150 ms of its QRS complex.
        signals: The raw recording, which holds every note.
        spikes: (spikes, 2) the first sample of each pacing spike, and the one after its last.
        mains: The frequency of the hum in Hz, or None if there is none.
    """

    times: Floats
    qrs_onsets: Floats
    qrs_ends: Floats
    t_ends: Floats
    classes: NDArray[np.str_]
    paced: Mask
    annotations: tuple[tuple[str, ...], ...]
    signals: Signals
    spikes: Indices
    mains: float | None

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        counts = [f"{np.sum(self.classes == letter)} {letter}" for letter in self._letters()]
        return f"Beats({self.signals.name!r}, {', '.join(counts) or 'none'})"

    def _repr_html_(self) -> str:
        heading, *classes = self.summary().splitlines()
        facts = dict(line.strip().split(": ", 1) for line in classes)
        hum = {"Mains hum": f"{self.mains:.2f} Hz" if self.mains else None}
        return card(heading.rstrip(":"), facts | hum | {"Pacing spikes": len(self.spikes) or None})

    def summary(self) -> str:
        """Describe the classes.

        Returns:
            A line for each, with its count, its QRS width and QT interval, and its first beats.
        """
        if not len(self):
            return f"No beat was found in {self.signals.name}."
        lines = [f"{self.signals.name} has {_counted(len(self))}:"]
        letters = [letter for letter in self._letters() if letter != UNUSABLE]
        lines += [self._described(letter) for letter in letters[:_MOST_LISTED]]
        if rare := letters[_MOST_LISTED:]:
            beats = _counted(int(np.isin(self.classes, rare).sum()))
            lines.append(f"  Rarer classes, from {rare[0]} on: {beats}")
        if UNUSABLE in self.classes:
            lines.append(self._described(UNUSABLE))
        return "\n".join(lines)

    def annotated(self, text: str) -> Indices:
        """Find the beats that carry a note.

        Args:
            text: The note, such as "V".

        Returns:
            Their numbers, from 0; none if no beat carries it.
        """
        return np.flatnonzero([text in texts for texts in self.annotations])

    def average(self, which: str | ArrayLike = "A") -> Signals:
        """Clean some beats, align them and average them.

        Args:
            which: The letter of a class, or else the text of an annotation, or the numbers of the
                beats from 0. For a note that is also a class's letter, give `annotated(text)`.

        Returns:
            (channels, samples) from 50 ms before the QRS onset to just after the T wave, without
            pacing spikes, hum, offsets and wander. Its `history` says what was done.
        """
        if not isinstance(which, str):
            return averaged(self, which)
        numbers = np.flatnonzero(self.classes == which)
        if not numbers.size:
            numbers = self.annotated(which)
        if not numbers.size:
            texts = sorted({text for texts in self.annotations for text in texts})
            choices = [letter for letter in self._letters() if letter != UNUSABLE] + texts
            advice = f"Choose from {listed(choices)}." if choices else "It has no usable beat."
            raise OptionError(
                f"{self.signals.name} has no beats of class or annotation {which!r}. {advice}"
            )
        return averaged(self, numbers)

    def beat(self, number: int) -> Signals:
        """Clean one beat, as `average` does.

        Args:
            number: Which, counted from 0.

        Returns:
            (channels, samples).
        """
        return averaged(self, whole(number, "The beat's number", least=0))

    def _letters(self) -> list[str]:
        letters = set(self.classes.tolist())
        return sorted(letters, key=lambda letter: (letter == UNUSABLE, len(letter), letter))

    def _described(self, letter: str) -> str:
        members = np.flatnonzero(self.classes == letter)
        facts = [_counted(len(members))]
        if letter == UNUSABLE:
            facts.append("unusable (artefact, or cut off)")
        else:
            onsets = self.qrs_onsets[members]
            facts.append(f"QRS {np.median(self.qrs_ends[members] - onsets):.0f} ms")
            intervals = self.t_ends[members] - onsets
            if np.isfinite(intervals).any():
                facts.append(f"QT {np.nanmedian(intervals):.0f} ms")
        if paced := self.paced[members].sum():
            facts.append(f"{paced} paced")
        firsts = [f"beat {each} at {self.times[each]:.0f} ms" for each in members[:_FIRST_TIMES]]
        more = ", ..." * (len(members) > _FIRST_TIMES)
        return f"  Class {letter}: {', '.join(facts)}; {', '.join(firsts)}{more}"


def _counted(beats: int) -> str:
    return f"{beats} beat{'s' * (beats != 1)}"
