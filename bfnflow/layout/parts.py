"""The parts of a board. Lengths are in millimetres, and the signal runs towards +x.

Every part ends in plain 50 Ω line, so the board may be cut at any pin.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from bfnflow.arrays import Real
from bfnflow.microstrip.dimensions import RingSize

Point = tuple[float, float]
GRID_MM = 1e-6


@dataclass(frozen=True)
class Pin:
    """The end of a 50 Ω line. `direction_deg` points out of the part: 0 or 180."""

    x_mm: float
    y_mm: float
    width_mm: float
    direction_deg: float


@dataclass(frozen=True)
class Via:
    """A plated hole to the ground plane."""

    x_mm: float
    y_mm: float
    drill_mm: float


@dataclass(frozen=True)
class Ring:
    """A branch-line coupler: an isosceles trapezoid with four leads.

    ::

        0 ---+---upper---+--- 2      on line `lines[0]`
             |           |
           cross       cross
             |           |
        1 ---+---lower---+--- 3      on line `lines[1]`, at lower y
    """

    name: str
    lines: tuple[int, int]
    centre_mm: Point
    size: RingSize
    feed_width_mm: float
    length_mm: float
    """From the input pins to the output pins."""

    def pins(self) -> tuple[Pin, ...]:
        x, y = self.centre_mm
        return tuple(
            Pin(
                x + side * self.length_mm / 2, y + level * self.size.height_mm / 2, self.feed_width_mm, facing
            )
            for side, facing in ((-1, 180.0), (1, 0.0))
            for level in (1, -1)
        )

    def copper(self) -> shapely.Polygon:
        size, centre = self.size, np.array(self.centre_mm)
        top, half = size.height_mm / 2, self.feed_width_mm / 2
        x, y = self.centre_mm
        leads = [
            shapely.box(x - self.length_mm / 2, y + level - half, x + self.length_mm / 2, y + level + half)
            for level in (top, -top)
        ]
        outside, inside = (shapely.Polygon(size.contour(side) + centre) for side in (1, -1))
        return shapely.union_all([outside, *leads]).difference(inside).simplify(GRID_MM)


@dataclass(frozen=True)
class Link:
    """A 50 Ω line along a centre line, mitred at its corners. Pin 0 is its first point, pin 1 its last."""

    name: str
    line: int
    points_mm: tuple[Point, ...]
    width_mm: float
    mitre: float
    """The share of a right-angled corner's diagonal that is cut off. Blunter corners lose less."""

    def pins(self) -> tuple[Pin, ...]:
        first, last = self.points_mm[0], self.points_mm[-1]
        return Pin(*first, self.width_mm, 180.0), Pin(*last, self.width_mm, 0.0)

    def segments(self) -> tuple[Real, Real]:
        """The length of each straight, and the signed turn in radians at each corner between them."""
        steps = np.diff(np.array(self.points_mm), axis=0)
        return np.hypot(*steps.T), np.diff(np.arctan2(steps[:, 1], steps[:, 0]))

    def copper(self) -> shapely.Polygon:
        points = np.array(self.points_mm) @ np.array([1, 1j])
        steps = np.diff(points)
        headings = steps / abs(steps)
        edges = []
        for side in (1, -1):
            offset = 0.5j * side * self.width_mm
            edge = [points[0] + offset * headings[0]]
            for point, before, after in zip(points[1:-1], headings[:-1], headings[1:], strict=True):
                turn = float(np.angle(after / before))
                corner = point + offset * (before + after) / (1 + math.cos(turn))
                cut = self.mitre * self.width_mm * 2 * math.tan(turn / 2) ** 2
                if turn * side < 0 and cut > 0.05 * self.width_mm:
                    edge += [corner - cut * before, corner + cut * after]
                else:
                    edge.append(corner)
            edges.append([*edge, points[-1] + offset * headings[-1]])
        return shapely.Polygon([(z.real, z.imag) for z in edges[0] + edges[1][::-1]])


@dataclass(frozen=True)
class Load:
    """A 50 Ω chip resistor to ground.

    ::

        0 ---lead---=match=---[pad]  chip  [pad  (via)]
    """

    name: str
    line: int
    pin: Pin
    package: str
    sections_mm: tuple[tuple[float, float], ...]
    """(length, width) of each stretch of copper from the pin to the chip; the last is the pad."""
    gap_mm: float
    """Between the chip's pads."""
    ground_mm: tuple[float, float]
    """(length, width) of the copper that holds the far pad and the via."""
    drill_mm: float

    def pins(self) -> tuple[Pin, ...]:
        return (self.pin,)

    def _x(self, distance_mm: float) -> float:
        return self.pin.x_mm + (distance_mm if self.pin.direction_deg == 180 else -distance_mm)

    def _box(self, start_mm: float, length_mm: float, width_mm: float) -> shapely.Polygon:
        left, right = sorted((self._x(start_mm), self._x(start_mm + length_mm)))
        return shapely.box(left, self.pin.y_mm - width_mm / 2, right, self.pin.y_mm + width_mm / 2)

    @property
    def _reach_mm(self) -> float:
        return sum(length for length, _ in self.sections_mm)

    @property
    def length_mm(self) -> float:
        return self._reach_mm + self.gap_mm + self.ground_mm[0]

    @property
    def chip_centre_mm(self) -> Point:
        return self._x(self._reach_mm + self.gap_mm / 2), self.pin.y_mm

    def pads(self) -> tuple[shapely.Polygon, shapely.Polygon]:
        """Where the chip is soldered: the live pad, then the grounded one."""
        length, width = self.sections_mm[-1]
        return (
            self._box(self._reach_mm - length, length, width),
            self._box(self._reach_mm + self.gap_mm, length, width),
        )

    def via(self) -> Via:
        return Via(self._x(self.length_mm - self.ground_mm[1] / 2), self.pin.y_mm, self.drill_mm)

    def copper(self) -> shapely.MultiPolygon:
        """The live copper, then the grounded island."""
        starts = np.cumsum([0, *(length for length, _ in self.sections_mm)])
        boxes = [self._box(start, *each) for start, each in zip(starts, self.sections_mm, strict=False)]
        live = shapely.union_all(boxes, grid_size=GRID_MM).simplify(GRID_MM)
        return shapely.MultiPolygon([live, self._box(self._reach_mm + self.gap_mm, *self.ground_mm)])


Part = Ring | Link | Load
