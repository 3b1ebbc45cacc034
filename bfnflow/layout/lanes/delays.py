"""The delay that each wire lacks, for all paths through a network to be alike."""

import numpy as np

from bfnflow.layout.lanes.phasing import Passage, settle
from bfnflow.layout.lanes.planning import Planned
from bfnflow.layout.netlist import Terminal


def lacking_delays_rad(plan: Planned) -> dict[Terminal, float]:
    """By the pin at which the wire ends. None is negative, and as many as can be are 0.

    A wire's length is fixed by its phase, up to whole wavelengths. What is left over here makes the phases
    drift apart over the band, and only a phase shifter can make it up.
    """
    wiring, pen = plan.floor.wiring, plan.floor.pen
    blocks = {each.name: Passage.of(each, pen) for each in plan.netlist.instances if each.name in wiring.into}
    delays_mm = [plan.lengths_mm[wire.name] + blocks[str(wire.source)].delay_mm for wire in wiring.phased]
    lacks_rad = settle(wiring.joints, -np.array(delays_mm))[0] * pen.beta
    return {wire.connection.sink: float(lack) for wire, lack in zip(wiring.phased, lacks_rad, strict=True)}
