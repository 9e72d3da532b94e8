"""The leads: which were dropped and why, where they lie, and how well each is fitted."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from pericard._arrays import Floats, located
from pericard.bem import Transfer
from pericard.inverse.descriptions import describe_dropping
from pericard.inverse.solution import Solution
from pericard.viz.legends import HALO
from pericard.viz.raster import Raster
from pericard.viz.report.fit import Fit
from pericard.viz.report.pictures import ColourBar, Image, chart, image_of
from pericard.viz.scales import Scale
from pericard.viz.viewpoint import viewpoint_of

_DROPPED_COLOUR = "#c00000"
_MOST_NAMED = 12  # in a picture; more names would cover each other
_LONGEST_NAME = 14
_MOST_PLACED = 24  # leads with a row of their own
_SIDE = 3.0  # inches
_PIXELS = 500
_CROSS = 3.5  # points, from its middle
_BESIDE = (
    ((0, 4), "center", "bottom"),
    ((5, 0), "left", "center"),
    ((-5, 0), "right", "center"),
    ((0, -5), "center", "top"),
)


@dataclass(frozen=True)
class LeadsSection:
    """What a report says of the leads.

    Attributes:
        text: How many were used, and how closely they are fitted.
        rows: For each dropped lead, or each reason if they are many: name, reason and place.
        images: The leads from the front and from the back, or else by number.
        bar: The colours of those on the torso.
    """

    text: str
    rows: list[tuple[str, str, str]]
    images: list[Image]
    bar: ColourBar | None


def lead_names(result: Solution) -> list[str]:
    """Each lead's label, or else its number from 0 in words."""
    labels = result.transfer.labels or result.signals.labels or [""] * result.signals.shape[0]
    return [label or f"lead {lead}" for lead, label in enumerate(labels)]


def leads_section(fit: Fit) -> LeadsSection:
    """Describe the leads of a result."""
    result = fit.result
    names = lead_names(result)
    errors = fit.errors
    dropped = len(result.dropped_leads)
    text = f"All {len(names)} leads were used."
    if dropped:
        text = (
            f"{len(fit.leads)} of {len(names)} leads were used, and {dropped} "
            f"{'was' if dropped == 1 else 'were'} dropped."
        )
    text += (
        f" The result misses a typical one by {np.median(errors):.1f} % of its RMS signal, "
        f"and the worst, {names[fit.leads[errors.argmax()]]}, by {errors.max():.1f} %. A lead that "
        "stands out from its neighbours may be loose or misplaced. A weak lead's error is set "
        "against a typical lead's signal."
    )
    if not (result.transfer.labels or result.signals.labels):
        text += " Leads are counted from 0."
    rows = _dropped(result, names)
    if result.transfer.lead_positions is None:
        return LeadsSection(text, rows, [_by_number(fit)], None)
    scale = Scale.from_zero(errors, "Error of the fit (%)")
    images = [_on_torso(fit, scale, names, from_front=is_front) for is_front in (True, False)]
    return LeadsSection(text, rows, images, ColourBar.of(scale))


def _dropped(result: Solution, names: list[str]) -> list[tuple[str, str, str]]:
    dropped = result.dropped_leads
    if len(dropped) <= _MOST_PLACED:
        return [
            (names[lead], describe_dropping(reason), _place(result.transfer, lead))
            for lead, reason in dropped.items()
        ]
    return [
        (
            ", ".join(names[lead] for lead in dropped if dropped[lead] == reason),
            describe_dropping(reason),
            "",
        )
        for reason in dict.fromkeys(dropped.values())
    ]


def _middle(transfer: Transfer) -> Floats:
    points = transfer.lead_positions if transfer.torso is None else transfer.torso.vertices
    assert points is not None
    return np.asarray((points.min(axis=0) + points.max(axis=0)) / 2)


def _place(transfer: Transfer, lead: int) -> str:
    positions = transfer.lead_positions
    if positions is None:
        return ""
    body = viewpoint_of(transfer)
    offset = positions[lead] - _middle(transfer)
    side = "Left" if offset @ body.left > 0 else "Right"
    face = "front" if offset @ body.front >= 0 else "back"
    point = located(positions[lead], float(np.ptp(positions, axis=0).max()) or None)
    return f"{side} {face}, at {point} {transfer.unit or ''}".rstrip()


def _on_torso(fit: Fit, scale: Scale, names: list[str], *, from_front: bool) -> Image:
    transfer = fit.result.transfer
    positions = transfer.lead_positions
    assert positions is not None
    body = viewpoint_of(transfer)
    toward = body.front if from_front else -body.front
    frame = np.array([np.cross(body.up, toward), body.up, toward])
    places = positions @ frame[:2].T
    across, upward = places.T
    in_sight = ((positions - _middle(transfer)) @ body.front >= 0) == from_front

    figure = Figure(figsize=(_SIDE, _SIDE))
    axes = figure.add_axes((0.06, 0.02, 0.88, 0.96))
    _draw_outlines(axes, transfer, frame)
    seen = in_sight[fit.leads]
    axes.scatter(
        across[fit.leads[seen]],
        upward[fit.leads[seen]],
        c=fit.errors[seen],
        s=np.clip(5000 / len(positions), 6, 50),
        cmap=scale.colormap,
        norm=scale.norm,
        edgecolors="0.25",
        linewidths=0.4,
    )
    dropped = [lead for lead in fit.result.dropped_leads if in_sight[lead]]
    axes.scatter(
        across[dropped],
        upward[dropped],
        marker="X",
        s=55,
        c=_DROPPED_COLOUR,
        edgecolors="white",
        lw=0.5,
    )
    _frame(
        axes, places if transfer.torso is None else transfer.torso.vertices @ frame[:2].T, places
    )
    _name(axes, {names[lead].removeprefix("lead "): places[lead] for lead in dropped})
    sides = ("right", "left") if from_front else ("left", "right")
    for edge, side, turn in zip((0.03, 0.97), sides, (90, -90), strict=True):
        figure.text(
            edge,
            0.5,
            side,
            rotation=turn,
            ha="center",
            va="center",
            size=9,
            c="0.35",
            style="italic",
        )
    return image_of(figure, "From the front" if from_front else "From the back")


def _name(axes: Axes, places: dict[str, Floats]) -> None:
    """Write each name beside its place, on the first side where it covers no cross or name."""
    if len(places) > _MOST_NAMED:
        return
    axes.apply_aspect()
    reach = _CROSS * axes.figure.dpi / 72
    centres = (axes.transData.transform(place) for place in places.values())
    taken = [Bbox([centre - reach, centre + reach]) for centre in centres]
    for name, place in places.items():
        for offset, across, upward in _BESIDE:
            text = axes.annotate(
                name[:_LONGEST_NAME],
                tuple(place),
                xytext=offset,
                textcoords="offset points",
                ha=across,
                va=upward,
                color=_DROPPED_COLOUR,
                fontsize=8,
                path_effects=HALO,
                parse_math=False,
            )
            box = text.get_window_extent()
            if not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()  # if no side is free, the list above still has it


def _draw_outlines(axes: Axes, transfer: Transfer, frame: Floats) -> None:
    for surface, shade in ((transfer.torso, "0.93"), (transfer.heart, "0.8")):
        if surface is not None:
            width = 1.05 * np.ptp(surface.vertices @ frame[:2].T, axis=0).max()
            raster = Raster.of(surface, frame, width=width, pixels=_PIXELS)
            steps = (np.arange(_PIXELS) - (_PIXELS - 1) / 2) * raster.pixel
            across, upward = frame[:2] @ raster.centre
            axes.contourf(across + steps, upward + steps, raster.covered, [0.5, 2], colors=shade)


def _frame(axes: Axes, body: Floats, leads: Floats) -> None:
    """Show the torso's whole width, and the height that has leads."""
    low = np.array([min(body[:, 0].min(), leads[:, 0].min()), leads[:, 1].min()])
    high = np.array([max(body[:, 0].max(), leads[:, 0].max()), leads[:, 1].max()])
    half = 0.56 * (high - low).max() or 1
    across, upward = (low + high) / 2
    axes.set(xlim=(across - half, across + half), ylim=(upward - half, upward + half), aspect=1)
    axes.set_axis_off()


def _by_number(fit: Fit) -> Image:
    figure, axes = chart()
    axes.plot(fit.leads, fit.errors, ".", color="#0072b2")
    dropped = list(fit.result.dropped_leads)
    axes.plot(dropped, np.zeros(len(dropped)), "X", color=_DROPPED_COLOUR, clip_on=False, zorder=3)
    axes.set(xlabel="Lead, from 0", ylabel="Error of the fit (%)", ylim=(0, None))
    axes.locator_params(axis="x", integer=True)
    return image_of(figure, "The leads by number, since their positions are not known")
