"""The floor plan: each line runs in a lane of its own along +x, and rings sit between two lanes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bfnflow.errors import DrawingError
from bfnflow.layout.connectors import Connector, connector_for
from bfnflow.layout.meander import Pen
from bfnflow.layout.wiring import Wire, Wiring
from bfnflow.microstrip.dimensions import RingSize
from bfnflow.microstrip.line import LIGHT_MM_PER_NS, Medium, design_line, feed_width_mm
from bfnflow.spec import Spec

CLEAR_HEIGHTS = 8.0
"""Lines this many substrate heights apart couple at about −40 dB."""
LEAST_CLEAR_HEIGHTS = 3.0


@dataclass(frozen=True)
class Floor:
    """What stays fixed while a board is trimmed."""

    spec: Spec
    wiring: Wiring
    pen: Pen
    connector: Connector
    lane_mm: float
    port_pitch_mm: float
    outputs_y_mm: tuple[float, ...]

    @classmethod
    def plan(cls, spec: Spec, wiring: Wiring, sizes: Sequence[RingSize], lane_mm: float = 0.0) -> Self:
        medium = Medium.of(spec.substrate, spec.frequency_ghz)
        pen = Pen(medium, feed_width_mm(medium), _clearance_mm(spec, medium))
        connector = connector_for(spec)
        pitch_mm = max(connector.pitch_mm, pen.pitch_mm)
        lane_mm = lane_mm or _lane_mm(pen, sizes, pitch_mm)
        if spec.layout.output_pitch == "array":
            offsets = _element_offsets_mm(spec, pitch_mm)
        else:
            offsets = [index * pitch_mm for index in range(wiring.elements)]
        top = (offsets[-1] - (wiring.elements - 1) * lane_mm) / 2
        return cls(spec, wiring, pen, connector, lane_mm, pitch_mm, tuple(top - each for each in offsets))

    def lane_y_mm(self, line: int) -> float:
        return (1 - line) * self.lane_mm

    def limits_mm(self, line: int) -> tuple[float, float]:
        """The least and greatest y of a centre line in this lane."""
        reach = (self.lane_mm - self.pen.pitch_mm) / 2
        return self.lane_y_mm(line) - reach, self.lane_y_mm(line) + reach

    def ring_y_mm(self, ring: int) -> float:
        return self.lane_y_mm(self.wiring.upper_lines[ring]) - self.lane_mm / 2

    def ring_length_mm(self, size: RingSize) -> float:
        """From pins to pins. Each lead is half a clearance long, as is the start of each link."""
        return float(2 * size.contour(1)[:, 0].max() + self.pen.clearance_mm)

    def ends_y_mm(self, wire: Wire, sizes: Sequence[RingSize]) -> tuple[float, float]:
        """The levels at which a wire enters its lane and leaves it."""

        def level(ring: int | None) -> float | None:
            if ring is None:
                return None
            return self.ring_y_mm(ring) + (0.5 - self.wiring.side(ring, wire)) * sizes[ring].height_mm

        start, end = level(wire.source), level(wire.sink)
        if end is None:
            low, high = self.limits_mm(wire.line)
            port = None if wire.element is None else self.outputs_y_mm[wire.element]
            end = port if port is not None and low <= port <= high else self.lane_y_mm(wire.line)
        return end if start is None else start, end

    def fan_extra_mm(self, wire: Wire, sizes: Sequence[RingSize]) -> float:
        """What the step from the lane to the output port adds to a wire."""
        if wire.element is None:
            return 0.0
        return self.pen.extra_mm([self.ends_y_mm(wire, sizes)[1], self.outputs_y_mm[wire.element]])

    def least_extras_mm(self, sizes: Sequence[RingSize]) -> dict[str, float]:
        """For each phased wire, by how much even its direct path is longer than its run along x."""
        return {
            wire.name: self.pen.extra_mm(self.ends_y_mm(wire, sizes)) + self.fan_extra_mm(wire, sizes)
            for wire in self.wiring.wires
            if wire.phased
        }


def _clearance_mm(spec: Spec, medium: Medium) -> float:
    """A ring's two feeds are a quarter wave apart, which bounds the clearance on thick laminates."""
    width_mm, height_mm = feed_width_mm(medium), medium.height_mm
    room_mm = float(0.16 * design_line(medium, width_mm).wavelength_mm - width_mm)
    etchable_mm = spec.fab.min_space_mm + 2 * spec.fab.swell_mm
    least_mm = max(LEAST_CLEAR_HEIGHTS * height_mm, etchable_mm)
    if room_mm < least_mm:
        raise DrawingError(
            f"substrate: at {spec.frequency_ghz:g} GHz a coupler's feeds lie so close on {height_mm:g} mm "
            "that they would couple to each other. Use a thinner laminate."
        )
    asked_mm = spec.layout.clearance_mm
    if asked_mm is None:
        return round(min(max(CLEAR_HEIGHTS * height_mm, least_mm), room_mm), 3)
    if not least_mm <= asked_mm <= room_mm:
        raise DrawingError(
            f"layout.clearance_mm: {asked_mm:g} mm cannot be drawn. Use {least_mm:.2f} mm (below which lines "
            f"couple) to {room_mm:.2f} mm (above which they do not fit the rings)."
        )
    return asked_mm


def _lane_mm(pen: Pen, sizes: Sequence[RingSize], port_pitch_mm: float) -> float:
    """The connector pitch where that suits the rings, which saves a fan-out; else the rings' height."""
    quarter_mm = float(design_line(pen.medium, pen.width_mm).wavelength_mm / 4)
    least_mm = max(
        pen.pitch_mm + 2 * pen.shortest_leg_mm,
        *((size.height_mm + size.through_width_mm + pen.pitch_mm) / 2 * 1.05 for size in sizes),
        0.9 * quarter_mm,
    )
    if least_mm <= port_pitch_mm <= 1.5 * max(least_mm, quarter_mm):
        return port_pitch_mm
    return round(max(least_mm, 1.05 * quarter_mm), 1)


def _element_offsets_mm(spec: Spec, port_pitch_mm: float) -> list[float]:
    positions_mm = spec.array.positions(spec.frequency_ghz) * LIGHT_MM_PER_NS / spec.frequency_ghz
    if (gaps_mm := np.diff(positions_mm)).size and gaps_mm.min() < port_pitch_mm:
        raise DrawingError(
            f"layout.output_pitch: elements {gaps_mm.argmin() + 1} and {gaps_mm.argmin() + 2} are "
            f"{gaps_mm.min():.1f} mm apart, and the connectors need {port_pitch_mm:g} mm. "
            "Use output_pitch: connector, with cables of equal length."
        )
    return [float(each - positions_mm[0]) for each in positions_mm]
