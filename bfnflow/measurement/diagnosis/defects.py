"""Faults in the parts of the board. Which a part can have follows from its pins and its parameters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.evaluate import conditions_for
from bfnflow.circuit.jacobian import part_derivatives
from bfnflow.components.base import moved, response_in_place
from bfnflow.components.part import Part
from bfnflow.layout.board import Board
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
from bfnflow.microstrip.elements import Conditions
from bfnflow.microstrip.line import Medium, design_line

_FAULT_SCATTERS, _MOST_FAULT = 25.0, 0.4
"""A faulty part lies about this many times its scatter from the design, and at most about this far."""
_PASSES = np.array([[0, 1], [1, 2]])
"""How often each S-parameter of a line passes something added at its far end."""


@dataclass(frozen=True)
class _InPart(Fault):
    part: Part

    @property
    def where(self) -> str:
        return self.part.name


@dataclass(frozen=True)
class OpenLoad(_InPart):
    """A load on the board reflects."""

    kind: ClassVar[FaultKind] = "load"
    sigmas: ClassVar[tuple[float, ...]] = (1.0, 1.0, 3.0)

    def describe(self, values: Real) -> str:
        found = f"{self.part.describe()} is missing, open or shorted ({reflects(values)})"
        return f"{found}; check the chip, its solder and its via"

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
class WrongResistor(_InPart):
    """A resistor within a part, such as a divider's, is R′ and not R. The unknown is (R′ − R)/(R′ + R)."""

    kind: ClassVar[FaultKind] = "load"
    sigmas: ClassVar[tuple[float, ...]] = (1.0,)

    chip: int = 0
    """Which of the part's chips."""

    def describe(self, values: Real) -> str:
        state = "missing, open or far too large" if values[0] > 0 else "shorted or far too small"
        chips = self.part.chips()
        place = " at ({:z.1f}, {:z.1f}) mm".format(*chips[self.chip].centre_mm) * (len(chips) > 1)
        return f"the resistor{place} of {self.part.describe()} is {state}; check the chip and its solder"

    def is_gross(self, values: Real) -> bool:
        return bool(abs(values[0]) > GROSS_REFLECTION)

    def starts(self) -> Real:
        return np.array([[-0.9], [0.9]])

    def parts(self, healthy: dict[str, Complex], conditions: Conditions, values: Real) -> dict[str, Complex]:
        share = min(values[0], 1.5)  # a little past an open circuit, so that a fit can settle on one
        ohm = conditions.load_ohm * (1 + share) / (1 - share or 1e-9)
        return {
            self.where: self.part.component.response(replace(conditions, load_ohm=ohm, only_chip=self.chip))
        }

    def effects(self, solved: Solved, readings: Readings) -> Complex:
        changes = [self.parts({}, solved.conditions, values)[self.where] for values in self.starts()]
        return solved.effect(self.where, np.array(changes) - solved.responses[self.where], readings)


@dataclass(frozen=True)
class _OnLine(_InPart):
    """A fault of a part with two pins."""

    def through(self, solved: Solved) -> Complex:
        """The line's transmission alone, as one shape."""
        return solved.responses[self.where][None] * (1 - np.eye(2))

    def effects(self, solved: Solved, readings: Readings) -> Complex:
        return complex_span(solved.effect(self.where, self.through(solved), readings))

    @property
    def _radians_per_mm(self) -> float:
        medium = Medium.of(self.board.substrate, self.board.frequency_ghz)
        return float(design_line(medium, self.part.pins()[0].width_mm).gamma_per_mm.imag)

    @property
    def _line(self) -> str:
        for index, (name, _) in enumerate(self.board.ports):
            if name == self.where:
                return f"the feed or connector of {self._port(index)}"
        first, last = self.part.pins()
        ends = f"({first.x_mm:z.1f}, {first.y_mm:z.1f}) to ({last.x_mm:z.1f}, {last.y_mm:z.1f}) mm"
        return f"the {self.part.component.title} from {ends}"


@dataclass(frozen=True)
class WrongLength(_OnLine):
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
class ExtraLoss(_OnLine):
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
class Break(_OnLine):
    """A series impedance: its transmission (real, imaginary), and its place along the line in radians."""

    kind: ClassVar[FaultKind] = "break"
    sigmas: ClassVar[tuple[float, ...]] = (1.0, 1.0, 30.0)

    def describe(self, values: Real) -> str:
        passed_db = 20 * math.log10(max(math.hypot(values[0], values[1]), 1e-3))
        return f"{self._line} is broken or badly soldered (it passes {min(passed_db, 0):.0f} dB)"

    def is_gross(self, values: Real) -> bool:
        return math.hypot(1 - values[0], values[1]) > GROSS_REFLECTION

    def starts(self) -> Real:
        f_ghz = self.board.frequency_ghz * np.array([1, 1.001])
        here, above = self.part.component.response(conditions_for(self.board, f_ghz))[:, 1, 0]
        length = abs(np.angle(here / above)) / 0.001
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
class Misdrawn(_InPart):
    """A part's dimensions are off, by a step in each of its parameters."""

    kind: ClassVar[FaultKind] = "coupler"

    @property
    def sigmas(self) -> tuple[float, ...]:  # type: ignore[override]
        return tuple(
            min(_FAULT_SCATTERS * each.scatter, _MOST_FAULT) for each in self.part.component.parameters
        )

    def describe(self, values: Real) -> str:
        sizes, parameters = abs(values) / self.sigmas, self.part.component.parameters
        changes = [
            f"{parameters[k].label} "
            + (f"{math.expm1(values[k]):+.0%}" if parameters[k].is_length else f"{values[k]:+.2f}")
            for k in np.argsort(-sizes)[:3]
            if sizes[k] > 0.3 * sizes.max()
        ]
        return f"{self.part.describe()} is off; it acts as if changed in its {', '.join(changes)}"

    def parts(self, healthy: dict[str, Complex], conditions: Conditions, values: Real) -> dict[str, Complex]:
        reach, component = 3 * np.array(self.sigmas), self.part.component
        return {
            self.where: response_in_place(moved(component, values.clip(-reach, reach)), component, conditions)
        }

    def starts(self) -> Real:
        """From the design, and from either side of it in each parameter that may be far off."""
        far = np.diag(self.sigmas)[np.array(self.sigmas) >= _MOST_FAULT] * 0.875
        return np.vstack([super().starts(), far, -far])

    def derivatives(self, solved: Solved) -> Complex:
        """[value, frequency, pin, pin]."""
        return part_derivatives({self.where: self.part.component}, solved.conditions)[self.where]

    def effects(self, solved: Solved, readings: Readings) -> Complex:
        return solved.effect(self.where, self.derivatives(solved), readings)


def loads_of(board: Board) -> list[Part]:
    """The parts in which a line ends."""
    return [part for part in board.parts.values() if len(part.component.pins()) == 1]


def resistor_faults(board: Board) -> list[Fault]:
    """One for each load, and one for each resistor of the other parts."""
    loads = loads_of(board)
    chips = ((part, *each) for part in board.parts.values() for each in enumerate(part.component.chips()))
    held = (
        WrongResistor(board, part, k) for part, k, chip in chips if chip.is_resistor and part not in loads
    )
    return [*(OpenLoad(board, load) for load in loads), *held]


def defects(board: Board) -> Iterator[Fault]:
    """Every fault but the swaps. An input feed's length is a free phase; a load's lead does not matter."""
    inputs, loads = {name for name, _ in board.ports[: board.inputs]}, loads_of(board)
    ends = {load.name for load in loads}
    to_loads = {name for pair in board.connections if ends & {pair[0][0], pair[1][0]} for name, _ in pair}
    yield from (Termination(board, port) for port in range(len(board.ports)))
    yield from resistor_faults(board)
    yield from (Misdrawn(board, part) for part in board.parts.values() if part.component.parameters)
    for name, part in board.parts.items():
        if len(part.component.pins()) == 2 and name not in to_loads:
            yield Break(board, part)
            if name not in inputs:
                yield WrongLength(board, part)
                yield ExtraLoss(board, part)
