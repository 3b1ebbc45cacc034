"""Wideband parts only where the band needs them."""

from collections.abc import Callable, Iterable

import numpy as np

from bfnflow.errors import DrawingError
from bfnflow.layout.kit import Kit
from bfnflow.production.merit import usual_yield
from bfnflow.production.offer import Offer
from bfnflow.spec import Spec
from bfnflow.synthesis.mask import band_points_ghz

GOOD_YIELD = 0.9
"""A board of a few couplers that yields less over its band is drawn with wider parts too."""
_FEW_COUPLERS = 4
_SAME_YIELD = 0.05


def narrowest_kit(spec: Spec, offer_of: Callable[[Kit], Offer], kits: Iterable[Kit]) -> Offer:
    """The network from the first of these kits that serves; or else from the one that comes nearest."""
    ranked, refusals = list[tuple[tuple[bool, int, bool, bool, float], Offer]](), []
    for kit in kits:
        try:
            offer = offer_of(kit)
        except DrawingError as error:
            refusals.append(error)
            continue
        synthesis, share = offer.synthesis, float(offer.passed)
        if offer.passed and spec.band_ghz and len(synthesis.built.couplers) <= _FEW_COUPLERS:
            share = usual_yield(spec, synthesis.excitations, offer.board)
        if share >= GOOD_YIELD:
            return offer
        margin_db = round(float(offer.margins_db(spec, np.array(band_points_ghz(spec, 11))).min()), 2)
        rank = offer.passed, round(share / _SAME_YIELD), synthesis.passed, offer.verdict.passed
        ranked.append(((*rank, min(0, margin_db)), offer))
        if margin_db >= 0 and not offer.passed:  # it is too large or too lossy, and wider parts are more so
            break
    if not ranked:
        raise refusals[0]
    return max(ranked, key=lambda each: each[0])[1]
