"""The equivalent circuit of each part, from its dimensions."""

from functools import lru_cache

from bfnflow.layout.parts import Link, Part, Ring
from bfnflow.microstrip.bends import route
from bfnflow.microstrip.elements import Chain, LoadCircuit, RingCircuit, Shunt, Stretch
from bfnflow.microstrip.line import Medium
from bfnflow.microstrip.ring import ring_circuit
from bfnflow.microstrip.termination import PACKAGES, load_circuit


@lru_cache(maxsize=4096)
def equivalent(medium: Medium, part: Part) -> RingCircuit | Chain | LoadCircuit:
    """The circuit that both the fast evaluator and scikit-rf solve."""
    if isinstance(part, Ring):
        return ring_circuit(medium, part.size, part.feed_width_mm, part.length_mm)
    if isinstance(part, Link):
        path = route(medium, part.width_mm, part.points_mm)
        chain: list[Stretch | Shunt] = [Stretch(part.width_mm, path.straights_mm[0])]
        for pf, length_mm in zip(path.corners_pf, path.straights_mm[1:], strict=True):
            chain += [Shunt(pf), Stretch(part.width_mm, length_mm)]
        return tuple(chain)
    return load_circuit(medium, part.sections_mm, PACKAGES[part.package], part.ground_mm, part.drill_mm)
