"""Draw a board from its floor plan, the sizes of its rings and the lengths of its wires."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bfnflow.layout.board import Board, Terminal
from bfnflow.layout.floor import Floor
from bfnflow.layout.meander import fan
from bfnflow.layout.parts import Link, Load, Pin, Point, Ring
from bfnflow.layout.wiring import Wire, ring_name
from bfnflow.microstrip.bends import MITRE
from bfnflow.microstrip.dimensions import RingSize
from bfnflow.microstrip.termination import PACKAGES, matched_sections


def place(floor: Floor, sizes: Sequence[RingSize], extras_mm: Mapping[str, float]) -> Board:
    """Put every ring as far left as its wires allow.

    `extras_mm` says by how much each phased wire is electrically longer than its run along x. All paths
    from the inputs to the outputs cover the same x, so where the rings stand changes no relative phase.
    """
    return _Placer(floor, sizes, extras_mm).board()


@dataclass
class _Placer:
    floor: Floor
    sizes: Sequence[RingSize]
    extras_mm: Mapping[str, float]
    rings: list[Ring] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    connections: list[tuple[Terminal, Terminal]] = field(default_factory=list)

    def board(self) -> Board:
        floor, wiring = self.floor, self.floor.wiring
        for index in range(len(self.sizes)):
            self._place_ring(index)
        length_mm = self._place_outputs()
        inputs = {wire.beam: (wire.name, 0) for wire in wiring.wires if wire.beam is not None}
        outputs = [(wire.name, 1) for wire in wiring.into(None) if wire.element is not None]
        return Board(
            frequency_ghz=floor.spec.frequency_ghz,
            substrate=floor.spec.substrate,
            inputs=wiring.inputs,
            length_mm=length_mm,
            rings=tuple(self.rings),
            links=tuple(self.links),
            loads=tuple(self.loads),
            connections=tuple(self.connections),
            ports=(*(inputs[beam] for beam in sorted(inputs)), *outputs),
            lane_mm=floor.lane_mm,
        )

    @cached_property
    def _levels(self) -> dict[str, list[float]]:
        floor, levels = self.floor, {}
        for wire in floor.wiring.wires:
            start, end = floor.ends_y_mm(wire, self.sizes)
            if wire.phased:
                extra_mm = self.extras_mm[wire.name] - floor.fan_extra_mm(wire, self.sizes)
                levels[wire.name] = floor.pen.meander(start, end, floor.limits_mm(wire.line), extra_mm)
            else:
                levels[wire.name] = [start]
        return levels

    @cached_property
    def _feeds(self) -> dict[str, list[Point]]:
        """Each input from its port to its lane. Ports spread out where the lanes are too close for them."""
        floor = self.floor
        wires = sorted((wire for wire in floor.wiring.wires if wire.beam is not None), key=lambda w: w.line)
        lanes = np.array([self._levels[wire.name][0] for wire in wires])
        ports = -np.cumsum([0.0, *np.maximum(-np.diff(lanes), floor.port_pitch_mm)])
        ports += np.mean(lanes - ports)
        # An output fan seen from behind.
        offsets, span = fan(floor.pen, lanes.tolist(), ports.tolist())
        feeds = {}
        for wire, lane, port, offset in zip(wires, lanes.tolist(), ports.tolist(), offsets, strict=True):
            x_mm = self._free_x_mm + span - offset - floor.pen.span_mm([port, lane])
            corners = floor.pen.trace([port, lane], x_mm)
            feeds[wire.name] = [(floor.connector.setback_mm, port if corners else lane), *corners]
        return feeds

    @property
    def _free_x_mm(self) -> float:
        return self.floor.connector.depth_mm + self._lead_mm

    @property
    def _lead_mm(self) -> float:
        return self.floor.pen.pitch_mm / 2

    @cached_property
    def _first_x_mm(self) -> float:
        """Where the lanes begin, clear of the connectors and the input fan."""
        return max(self._free_x_mm, *(feed[-1][0] + self._lead_mm for feed in self._feeds.values()))

    @cached_property
    def _load(self) -> Load:
        spec, pen = self.floor.spec, self.floor.pen
        package = PACKAGES[spec.layout.load]
        island_mm = max(package.pad_width_mm, spec.fab.drill_mm + 2 * spec.fab.ring_mm + 0.1)
        # The via stands off the pad, or it would wick the solder away.
        ground_mm = (package.pad_length_mm + 0.1 + island_mm, island_mm)
        lead_mm = (self._lead_mm, pen.width_mm)
        neck_mm = 1.5 * max(spec.fab.min_width_mm, spec.fab.min_space_mm + 2 * spec.fab.swell_mm)
        sections = matched_sections(pen.medium, lead_mm, package, ground_mm, spec.fab.drill_mm, neck_mm)
        pin = Pin(0, 0, pen.width_mm, 0)
        return Load("", 0, pin, spec.layout.load, sections, package.gap_mm, ground_mm, spec.fab.drill_mm)

    def _add_load(self, wire: Wire, point: Point, facing_deg: float) -> Terminal:
        name = f"load{len(self.loads) + 1}"
        pin = Pin(*point, self.floor.pen.width_mm, facing_deg)
        self.loads.append(replace(self._load, name=name, line=wire.line, pin=pin))
        return name, 0

    def _source(self, wire: Wire) -> tuple[Terminal, float]:
        """The ring's pin that a wire leaves, and its x."""
        assert wire.source is not None
        ring, pin = self.rings[wire.source], 2 + self.floor.wiring.side(wire.source, wire)
        return (ring.name, pin), ring.pins()[pin].x_mm

    def _least_end_mm(self, wire: Wire) -> float:
        """The least x at which the wire can have done its business in the lane."""
        if wire.source is None:
            return self._first_x_mm + (self._load.length_mm if wire.beam is None else 0)
        if not wire.drawn:
            return self._source(wire)[1]
        return self._source(wire)[1] + self.floor.pen.room_mm(self._levels[wire.name])

    def _run(self, wire: Wire, lane_end_mm: float, tail: Sequence[Point]) -> Terminal:
        """Draw a wire down its lane and on through `tail`; return the pin at which it ends."""
        pen, levels = self.floor.pen, self._levels[wire.name]
        if wire.beam is not None:
            points = self._feeds[wire.name]
        elif wire.source is None:
            points = [(lane_end_mm, levels[0])]
            load = self._add_load(wire, points[0], 0.0)
            if not wire.drawn:
                return load
            self.connections.append((load, (wire.name, 0)))
        else:
            terminal, x_mm = self._source(wire)
            if not wire.drawn:
                return terminal
            self.connections.append((terminal, (wire.name, 0)))
            points = [(x_mm, levels[0]), *pen.trace(levels, (x_mm + lane_end_mm - pen.span_mm(levels)) / 2)]
        self.links.append(Link(wire.name, wire.line, (*points, *tail), pen.width_mm, MITRE))
        return wire.name, 1

    def _place_ring(self, index: int) -> None:
        floor, size = self.floor, self.sizes[index]
        wires, length_mm = floor.wiring.into(index), floor.ring_length_mm(size)
        left_mm = max(self._least_end_mm(wire) for wire in wires)
        centre = (left_mm + length_mm / 2, floor.ring_y_mm(index))
        ring = Ring(
            ring_name(index), (wires[0].line, wires[1].line), centre, size, floor.pen.width_mm, length_mm
        )
        self.rings.append(ring)
        for side, wire in enumerate(wires):
            pin = ring.pins()[side]
            self.connections.append((self._run(wire, pin.x_mm, [(pin.x_mm, pin.y_mm)]), (ring.name, side)))

    def _place_outputs(self) -> float:
        """End every line at its port or its load, and return the board's length."""
        floor, last = self.floor, self.floor.wiring.into(None)
        lane_end_mm = max(self._least_end_mm(wire) for wire in last)
        for wire in last[floor.wiring.elements :]:
            x_mm, y_mm = self._least_end_mm(wire), self._levels[wire.name][0]
            self.connections.append(
                (self._run(wire, x_mm, [(x_mm, y_mm)]), self._add_load(wire, (x_mm, y_mm), 180.0))
            )
            lane_end_mm = max(lane_end_mm, x_mm + self._load.length_mm + self._lead_mm)

        wires = last[: floor.wiring.elements]
        lanes = [self._levels[wire.name][-1] for wire in wires]
        offsets, span = fan(floor.pen, lanes, floor.outputs_y_mm)
        steps = [
            floor.pen.trace([lane, port], lane_end_mm + self._lead_mm + offset)
            for lane, port, offset in zip(lanes, floor.outputs_y_mm, offsets, strict=True)
        ]
        length_mm = lane_end_mm + (span + 2 * self._lead_mm if any(steps) else 0) + floor.connector.depth_mm
        for wire, step, port in zip(wires, steps, floor.outputs_y_mm, strict=True):
            self._run(wire, lane_end_mm, [*step, (length_mm - floor.connector.setback_mm, port)])
        return length_mm
