"""What more band would cost: the chosen network from each of the other kits."""

from contextlib import suppress

import numpy as np

from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.figures import loss_db
from bfnflow.circuit.limits import board_masks
from bfnflow.errors import DrawingError
from bfnflow.production.offer import Offer
from bfnflow.spec import Spec
from bfnflow.synthesis.mask import margin_db
from bfnflow.synthesis.result import BandPoint

_MOST_COUPLERS = 16
"""A larger network would take minutes to draw from every kit."""
_STEP, _STEPS = 0.005, 80
"""Of the half band, as a share of the design frequency."""
_AT_ONCE = 8
_WORTHWHILE = 1.1
"""Other kits are drawn only if they may hold this many times the band."""


def _band_point(spec: Spec, offer: Offer, *, is_chosen: bool) -> BandPoint:
    half = 0.0
    for steps in np.arange(_STEPS).reshape(-1, _AT_ONCE):
        f_ghz = spec.frequency_ghz * (1 + _STEP * np.outer([-1, 1], steps))
        holds = (offer.margins_db(spec, f_ghz.ravel()).reshape(f_ghz.shape) >= 0).all(axis=0)
        half = _STEP * steps[holds.cumprod() > 0].max(initial=round(half / _STEP))
        if not holds.all():
            break
    s = evaluate(offer.board, spec.frequency_ghz * (1 + half * np.array([-1, 1])))
    length_mm, width_mm = offer.size_mm
    worst_db = float(loss_db(s[:, spec.inputs :, : spec.inputs]).max())
    sizes_mm = round(length_mm, 1), round(width_mm, 1)
    return BandPoint(offer.parts, round(200 * float(half)), sizes_mm, round(worst_db, 2), is_chosen)


def _squints_out(spec: Spec, offer: Offer, percent: float) -> bool:
    """Whether even ideal parts would miss the beams' limits in a band this wide."""
    ideal, edges_ghz = (
        offer.synthesis.excitations,
        spec.frequency_ghz * (1 + np.array([-1, 1]) * percent / 200),
    )
    return bool(spec.beams) and any(
        margin_db(board_masks(spec, ideal), ideal, f).min() < 0 for f in edges_ghz.tolist()
    )


def band_costs(spec: Spec, chosen: Offer) -> tuple[BandPoint, ...]:
    """The chosen board, and one from each other kit that holds more band than the kits before it.

    There are none with an array attached, which is known only near the band.
    """
    textbook, points = chosen.textbook, list[BandPoint]()
    if (
        spec.array.coupling
        or not chosen.synthesis.passed
        or not 0 < len(textbook.cascade.couplers) <= _MOST_COUPLERS
    ):
        return ()
    own = _band_point(spec, chosen, is_chosen=True)
    if _squints_out(spec, chosen, _WORTHWHILE * own.percent):
        return (own,)
    for kit, share in textbook.kits.items():
        if kit == chosen.kit:
            points.append(own)
            continue
        band_ghz = tuple(spec.frequency_ghz * (1 + side * share / 2) for side in (-1, 1))
        wide = spec.model_copy(update={"band_ghz": band_ghz})
        with suppress(DrawingError):
            board = textbook.drawn(wide, chosen.synthesis, kit).draft.board
            point = _band_point(spec, Offer.of(spec, textbook, chosen.synthesis, board, kit), is_chosen=False)
            if point.percent > max((each.percent for each in points), default=0):
                points.append(point)
    return tuple(points)
