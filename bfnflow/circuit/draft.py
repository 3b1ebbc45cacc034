"""A board in the making, as a point that an optimiser may move.

Its coordinates are each ring's five (`RingSize.coordinates`), then each phased wire's length in radians.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.evaluate import responses_under
from bfnflow.circuit.slopes import board_slope, incident_waves
from bfnflow.layout.board import Board
from bfnflow.layout.floor import Floor
from bfnflow.layout.phasing import settle
from bfnflow.layout.place import place
from bfnflow.layout.wiring import Wiring
from bfnflow.microstrip.bends import route
from bfnflow.microstrip.coupler import size_limits
from bfnflow.microstrip.dimensions import COORDINATES, RingSize
from bfnflow.microstrip.elements import Conditions, ring_response
from bfnflow.microstrip.ring import ring_circuit
from bfnflow.spec import Spec

_NUDGE = 1e-5
_STILL = 1e-7


@dataclass(frozen=True)
class Draft:
    """The size of each ring, and the extra length of each phased wire."""

    floor: Floor
    sizes: tuple[RingSize, ...]
    extras_mm: Mapping[str, float]
    corrections: Mapping[str, Complex] = field(default_factory=dict)
    """What a field solver adds to each part's S-matrix, as [pin, pin] or as [F, pin, pin].

    A link's [pin, pin] is relative to its transmission, so that it follows the link as that is redrawn."""

    @classmethod
    def of(cls, spec: Spec, board: Board) -> Self:
        """The draft that draws this board."""
        sizes = tuple(ring.size for ring in board.rings)
        floor = Floor.plan(spec, Wiring.of_board(board), sizes, board.lane_mm)
        paths = {link.name: link.points_mm for link in board.links}
        extras_mm = {
            wire.name: route(floor.pen.medium, floor.pen.width_mm, paths[wire.name]).electrical_mm
            - (paths[wire.name][-1][0] - paths[wire.name][0][0])
            for wire in floor.wiring.wires
            if wire.phased
        }
        return cls(floor, sizes, extras_mm)

    @cached_property
    def board(self) -> Board:
        return place(self.floor, self.sizes, self.extras_mm)

    def room(self, lean: bool) -> tuple[Real, Real]:
        """The least and the greatest step in each coordinate. Without `lean` the rings keep their slant."""
        limits = [
            size_limits(self.floor.pen.medium, size, self.floor.spec.fab.min_width_mm) for size in self.sizes
        ]
        steps = np.reshape(limits, (-1, 2, COORDINATES)) - np.reshape(
            [size.coordinates() for size in self.sizes], (-1, 1, COORDINATES)
        )
        steps[..., -1] *= lean
        wires = np.full(len(self.extras_mm), math.pi)
        return np.minimum(0, [*steps[:, 0].flat, *-wires]), np.maximum(0, [*steps[:, 1].flat, *wires])

    def moved(self, step: Real) -> Self:
        by_ring, by_wire = np.split(step, [COORDINATES * len(self.sizes)])
        sizes = tuple(
            RingSize.at(size.coordinates() + own) if abs(own).max() > _STILL else size
            for size, own in zip(self.sizes, by_ring.reshape(-1, COORDINATES), strict=True)
        )
        lengths = zip(self.extras_mm.items(), by_wire.tolist(), strict=True)
        extras_mm = {name: extra + angle / self.floor.pen.beta for (name, extra), angle in lengths}
        settled = settle(self.floor.wiring, extras_mm, self.floor.least_extras_mm(sizes))
        return replace(self, sizes=sizes, extras_mm=settled)

    def responses(self, conditions: Conditions) -> dict[str, Complex]:
        responses = responses_under(self.board, conditions)
        for name, correction in self.corrections.items():
            scale = responses[name][..., 1:, :1] if correction.shape == (2, 2) else 1
            responses[name] = responses[name] + correction * scale
        return responses

    def ring_slopes(self, conditions: Conditions, lean: bool) -> Complex:
        """dS[ring, coordinate, ..., pin, pin], each ring's pins held where they are."""
        medium, moving = self.floor.pen.medium, COORDINATES if lean else COORDINATES - 1
        nudged = [[size, *(size.nudged(k, _NUDGE) for k in range(moving))] for size in self.sizes]
        conditions.prepare(width for sizes in nudged for size in sizes for width in size.widths_mm)
        slopes = []
        for ring, sizes in zip(self.board.rings, nudged, strict=True):
            circuits = [ring_circuit(medium, size, ring.feed_width_mm, ring.length_mm) for size in sizes]
            here, *there = (ring_response(circuit, conditions) for circuit in circuits)
            slopes.append((np.array(there if lean else [*there, here]) - here) / _NUDGE)
        return np.array(slopes)

    def slopes(
        self, conditions: Conditions, responses: Mapping[str, Complex], ring_slopes: Complex
    ) -> Complex:
        """dS[coordinate, ..., port, input] of the whole board."""
        board, waves = self.board, incident_waves(self.board, responses)
        pen = self.floor.pen
        delay = -1j * conditions.line(pen.width_mm).gamma_per_mm.imag[..., None, None] / pen.beta
        parts = [(ring.name, slopes) for ring, slopes in zip(board.rings, ring_slopes, strict=True)]
        parts += [(name, (delay * responses[name])[None]) for name in self.extras_mm]
        return np.concatenate([board_slope(waves[name], slopes, board.inputs) for name, slopes in parts])
