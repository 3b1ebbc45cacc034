"""Faults in the parts of the board: a load, a line or a ring."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.equivalents import equivalent
from bfnflow.layout.board import Board
from bfnflow.layout.parts import Link, Load, Ring
from bfnflow.measurement.diagnosis.faults import (
    GROSS_REFLECTION,
    TURNS,
    Fault,
    Termination,
    complex_span,
    reflection_of,
    reflection_starts,
    reflects,
)
from bfnflow.measurement.diagnosis.readings import Readings
from bfnflow.measurement.diagnosis.solved import Solved
from bfnflow.measurement.result import FaultKind
from bfnflow.microstrip.elements import Conditions, RingCircuit, Stretch, ring_response
from bfnflow.microstrip.line import Medium, design_line

_NUDGE = 1e-4
_PASSES = np.array([[0, 1], [1, 2]])
"""How often each S-parameter of a line passes something added at its far end."""


@dataclass(frozen=True)
class OpenLoad(Fault):
    """A chip load on the board reflects."""

    load: Load
    kind: ClassVar[FaultKind] = "load"
    sigmas: ClassVar[tuple[float, ...]] = (1.0, 1.0, 3.0)

    @property
    def where(self) -> str:
        return self.load.name

    def describe(self, values: Real) -> str:
        x_mm, y_mm = self.load.chip_centre_mm
        return (
            f"the chip load on line {self.load.line} at ({x_mm:.1f}, {y_mm:.1f}) mm is missing, open or "
            f"shorted ({reflects(values)}); check the chip, its solder and its via"
        )

    def is_gross(self, values: Real) -> bool:
        return math.hypot(values[0], values[1]) > GROSS_REFLECTION

    def starts(self) -> Real:
        return reflection_starts((1.0,))

    def parts(self, healthy: dict[str, Complex], conditions: Conditions, values: Real) -> dict[str, Complex]:
        return {
            self.where: reflection_of(values, conditions.f_ghz / self.board.frequency_ghz - 1)[:, None, None]
        }

    def effects(self, solved: Solved, readings: Readings) -> Complex:
        return complex_span(solved.effect(self.where, np.ones((1, 1, 1, 1), dtype=complex), readings))


@dataclass(frozen=True)
class _OnLink(Fault):
    link: Link

    @property
    def where(self) -> str:
        return self.link.name

    def through(self, solved: Solved) -> Complex:
        """The line's transmission alone, as one shape."""
        return solved.responses[self.where][None] * (1 - np.eye(2))

    def effects(self, solved: Solved, readings: Readings) -> Complex:
        return complex_span(solved.effect(self.where, self.through(solved), readings))

    @property
    def _radians_per_mm(self) -> float:
        medium = Medium.of(self.board.substrate, self.board.frequency_ghz)
        return float(design_line(medium, self.link.width_mm).gamma_per_mm.imag)

    @property
    def _line(self) -> str:
        for index, (name, _) in enumerate(self.board.ports):
            if name == self.where:
                return f"the feed or connector of {self._port(index)}"
        (x1, y1), (x2, y2) = self.link.points_mm[0], self.link.points_mm[-1]
        return f"line {self.link.line} from ({x1:.1f}, {y1:.1f}) to ({x2:.1f}, {y2:.1f}) mm"


@dataclass(frozen=True)
class WrongLength(_OnLink):
    """A line is too long by some radians at the design frequency."""

    kind: ClassVar[FaultKind] = "length"
    sigmas: ClassVar[tuple[float, ...]] = (3.0,)

    def describe(self, values: Real) -> str:
        size = f"{abs(math.degrees(values[0])):.0f}° ({abs(values[0]) / self._radians_per_mm:.1f} mm of line)"
        return f"{self._line} is {size} too {'long' if values[0] > 0 else 'short'}"

    def starts(self) -> Real:
        return np.concatenate([TURNS, TURNS + 2 * np.pi])[:, None]

    def parts(self, healthy: dict[str, Complex], conditions: Conditions, values: Real) -> dict[str, Complex]:
        delay = np.exp(-1j * values[0] * conditions.f_ghz / self.board.frequency_ghz)
        return {self.where: healthy[self.where] * delay[:, None, None] ** _PASSES}


@dataclass(frozen=True)
class ExtraLoss(_OnLink):
    """A line loses some nepers more than it should, and stays matched."""

    kind: ClassVar[FaultKind] = "loss"
    sigmas: ClassVar[tuple[float, ...]] = (2.0,)

    def describe(self, values: Real) -> str:
        extra_db = 20 * values[0] / math.log(10)
        return f"{self._line} loses {extra_db:.1f} dB too much; look for a pad or a bad cable"

    def is_gross(self, values: Real) -> bool:
        return bool(values[0] > 0)

    def starts(self) -> Real:
        return np.array([[0.1], [0.4], [1.0], [3.0]])

    def parts(self, healthy: dict[str, Complex], conditions: Conditions, values: Real) -> dict[str, Complex]:
        return {self.where: healthy[self.where] * np.exp(-values[0] * _PASSES)}


@dataclass(frozen=True)
class Break(_OnLink):
    """A series impedance: its transmission (real, imaginary), and its place along the line in radians."""

    kind: ClassVar[FaultKind] = "break"
    sigmas: ClassVar[tuple[float, ...]] = (1.0, 1.0, 30.0)

    def describe(self, values: Real) -> str:
        passed_db = 20 * math.log10(max(math.hypot(values[0], values[1]), 1e-3))
        return f"{self._line} is broken or badly soldered (it passes {min(passed_db, 0):.0f} dB)"

    def is_gross(self, values: Real) -> bool:
        return math.hypot(1 - values[0], values[1]) > GROSS_REFLECTION

    def starts(self) -> Real:
        length = self._radians_per_mm * self.link.segments()[0].sum()
        return np.array([(0.2, 0.0, place) for place in np.linspace(0, length, math.ceil(length / 0.5) + 1)])

    def parts(self, healthy: dict[str, Complex], conditions: Conditions, values: Real) -> dict[str, Complex]:
        passed, whole = values[0] + 1j * values[1], healthy[self.where][..., 1, 0]
        near = np.exp(-2j * values[2] * conditions.f_ghz / self.board.frequency_ghz) * abs(whole)
        entries = [(1 - passed) * near, passed * whole, passed * whole, (1 - passed) * whole**2 / near]
        return {self.where: np.stack(entries, axis=-1).reshape(*whole.shape, 2, 2)}

    def effects(self, solved: Solved, readings: Readings) -> Complex:
        masks = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])[:, None]
        return complex_span(
            solved.effect(self.where, masks * solved.responses[self.where][:, 1:, :1], readings)
        )


@dataclass(frozen=True)
class BadCoupler(Fault):
    """A ring's dimensions are off, each by the logarithm of a factor."""

    ring: Ring
    kind: ClassVar[FaultKind] = "coupler"
    sigmas: ClassVar[tuple[float, ...]] = (0.4, 0.4, 0.15, 0.15, 0.15)

    @property
    def where(self) -> str:
        return self.ring.name

    def describe(self, values: Real) -> str:
        names = (
            "through arms' width",
            "cross arms' width",
            "upper arm's length",
            "lower arm's length",
            "cross arms' length",
        )
        sizes = abs(values) / self.sigmas
        changes = [
            f"{names[k]} {math.expm1(values[k]):+.0%}"
            for k in np.argsort(-sizes)[:3]
            if sizes[k] > 0.3 * sizes.max()
        ]
        (x_mm, y_mm), (upper, lower) = self.ring.centre_mm, self.ring.lines
        return (
            f"the coupler on lines {upper} and {lower} at ({x_mm:.1f}, {y_mm:.1f}) mm is off; "
            f"it acts as if changed in its {', '.join(changes)}"
        )

    def parts(self, healthy: dict[str, Complex], conditions: Conditions, values: Real) -> dict[str, Complex]:
        circuit = equivalent(Medium.of(self.board.substrate, self.board.frequency_ghz), self.ring)
        assert isinstance(circuit, RingCircuit)
        through, cross, *lengths = np.exp(values.clip(-2, 2)).tolist()
        etch_mm = np.asarray(conditions.etch_mm).item()  # the factors apply to the etched widths
        upper, lower, side = (
            Stretch((arm.width_mm + etch_mm) * width - etch_mm, arm.length_mm * length)
            for arm, width, length in zip(
                (*circuit.through, circuit.cross), (through, through, cross), lengths, strict=True
            )
        )
        return {self.where: ring_response(replace(circuit, through=(upper, lower), cross=side), conditions)}

    def starts(self) -> Real:
        widths = 0.35 * np.eye(len(self.sigmas))[:2]
        return np.vstack([super().starts(), widths, -widths])

    def slopes(self, solved: Solved) -> Complex:
        """[value, frequency, pin, pin]."""
        nudged = [self.parts({}, solved.conditions, _NUDGE * unit) for unit in np.eye(len(self.sigmas))]
        return np.array([(each[self.where] - solved.responses[self.where]) / _NUDGE for each in nudged])

    def effects(self, solved: Solved, readings: Readings) -> Complex:
        return solved.effect(self.where, self.slopes(solved), readings)


def defects(board: Board) -> Iterator[Fault]:
    """Every fault but the swaps. An input feed's length is a free phase; a load's lead does not matter."""
    inputs = {name for name, _ in board.ports[: board.inputs]}
    loads = {load.name for load in board.loads}
    to_loads = {name for pair in board.connections if loads & {pair[0][0], pair[1][0]} for name, _ in pair}
    yield from (Termination(board, port) for port in range(len(board.ports)))
    yield from (OpenLoad(board, load) for load in board.loads)
    yield from (BadCoupler(board, ring) for ring in board.rings)
    for link in board.links:
        if link.name not in to_loads:
            yield Break(board, link)
            if link.name not in inputs:
                yield WrongLength(board, link)
                yield ExtraLoss(board, link)
