"""Which channel belongs to which electrode, when both have labels."""

import logging
import re
import unicodedata
from collections.abc import Sequence

from pericard._arrays import listed
from pericard.errors import SignalError
from pericard.signals.recording import Signals

logger = logging.getLogger(__name__)


def matched_by_label(recording: Signals, labels: Sequence[str], owner: str) -> Signals:
    """The channels in the order of the electrodes' `labels`; `owner` names those in messages.

    Surplus channels are left out, and electrodes without a channel are flagged. If both occur, a
    label is probably misspelt, and that is an error.
    """
    own = recording.labels or ()
    exact = len({label_key(label) for label in labels}) < len(labels)  # as with "a" beside "A"
    wanted, present = (
        [text if exact else label_key(text) for text in each] for each in (labels, own)
    )
    rows = {key: row for row, key in enumerate(present)}
    if rows.keys().isdisjoint(wanted):
        recording = recording.fitted_to(len(labels), "electrodes")
        if own:
            logger.warning(
                "%s and %s share no label: they are matched by order.", recording.name, owner
            )
        return recording

    if repeated := {
        own[row] for row, key in enumerate(present) if key in wanted and rows[key] != row
    }:
        raise SignalError(
            f"{recording.name}: several channels are labelled {listed(repeated)}. Rename them."
        )
    missing = [label for label, key in zip(labels, wanted, strict=True) if key not in rows]
    surplus = [label for label, key in zip(own, present, strict=True) if key not in wanted]
    if missing and surplus:
        raise SignalError(
            f"{recording.name} has no channel for {listed(missing)} of {owner}, and has channels "
            f"{listed(surplus)} without an electrode. Make the labels agree."
        )
    if missing or surplus:
        lack = "no channel for electrode" if missing else "no electrode for channel"
        logger.warning("%s: %s %s.", recording.name, lack, listed(missing or surplus))
    return (
        recording
        if wanted == present
        else recording.select([rows.get(key) for key in wanted], labels)
    )


def label_key(label: str) -> str:
    """Case, spaces, leading zeros and EDF's "ECG" prefix make no other electrode."""
    text = re.sub(r"^ecg\s+", "", unicodedata.normalize("NFKC", label).casefold().strip())
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"\s+", "", text))
