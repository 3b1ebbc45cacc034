"""Equivalent circuits, and their S-parameters in closed form.

An equivalent circuit is worked out once, for the nominal laminate. It is then evaluated under
`Conditions`: any frequencies, and any number of laminates that differ a little from the nominal one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.microstrip.line import LIGHT_MM_PER_NS, Z0_OHM, Line, Medium, Value, line


@dataclass(frozen=True)
class LineSection:
    width_mm: float
    length_mm: float


@dataclass(frozen=True)
class Shunt:
    pf: float


@dataclass(frozen=True)
class Series:
    nh: float


@dataclass(frozen=True)
class Transformer:
    """From a junction's node to its arm; see `turns_ratio`."""

    mm2: float
    to_node: bool = False


Chain = tuple[LineSection | Shunt | Series | Transformer, ...]


@dataclass(frozen=True)
class Conditions:
    """The frequencies and the board as made. The values broadcast against each other."""

    f_ghz: Value
    medium: Medium
    etch_mm: Value = 0.0
    load_ohm: Value = Z0_OHM
    capacitance_scale: Value = 1.0
    nominal: Medium | None = None
    """The laminate that the parts were drawn for, if `medium` is a varied one."""
    only_chip: int | None = None
    """If given, a part with several resistors has only this one off its value by `load_ohm`."""
    _lines: dict[float, Line] = field(default_factory=dict, repr=False, compare=False)

    @property
    def drawn_for(self) -> Medium:
        return self.nominal or self.medium

    @property
    def omega(self) -> Value:
        """In radians per nanosecond, so that times nH it gives ohms."""
        return 2 * np.pi * self.f_ghz

    def prepare(self, widths_mm: Iterable[float]) -> None:
        """Work out many lines at once, which is much faster than one by one."""
        if new := sorted(set(widths_mm) - self._lines.keys()):
            axes = np.broadcast(self.f_ghz, self.etch_mm, self.medium.dk).ndim
            lines = line(self.medium, np.reshape(new, (-1,) + (1,) * axes) + self.etch_mm, self.f_ghz)
            self._lines.update(
                zip(new, map(Line, lines.z0_ohm, lines.gamma_per_mm, lines.eps_eff), strict=True)
            )

    def line(self, width_mm: float) -> Line:
        if width_mm not in self._lines:
            self.prepare([width_mm])
        return self._lines[width_mm]

    def siemens(self, shunt: Shunt) -> Value:
        return 1e-3j * self.omega * shunt.pf * self.capacitance_scale


def matrix(rows: list[list[Value]]) -> Complex:
    """[..., row, column], from entries that broadcast against each other."""
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, len(rows), len(rows))


def abcd(chain: Chain, conditions: Conditions) -> tuple[Value, Value, Value, Value]:
    a, b, c, d = 1, 0, 0, 1
    for element in chain:
        if isinstance(element, LineSection):
            constants = conditions.line(element.width_mm)
            grown = np.exp(constants.gamma_per_mm * element.length_mm)
            cosh = (grown + 1 / grown) / 2
            series, shunt = (grown - cosh) * constants.z0_ohm, (grown - cosh) / constants.z0_ohm
            a, b, c, d = (
                a * cosh + b * shunt,
                a * series + b * cosh,
                c * cosh + d * shunt,
                c * series + d * cosh,
            )
        elif isinstance(element, Shunt):
            shunt = conditions.siemens(element)
            a, c = a + b * shunt, c + d * shunt
        elif isinstance(element, Transformer):
            ratio = turns_ratio(element.mm2, conditions) ** (1 if element.to_node else -1)
            a, b, c, d = a * ratio, b / ratio, c * ratio, d / ratio
        else:
            series = 1j * conditions.omega * element.nh
            b, d = b + a * series, d + c * series
    return a, b, c, d


def chain_response(chain: Chain, conditions: Conditions) -> Complex:
    """S[..., 2, 2] in 50 Ω."""
    a, b, c, d = abcd(chain, conditions)
    b, c = b / Z0_OHM, c * Z0_OHM
    scale = 1 / (a + b + c + d)
    return matrix([[(a + b - c - d) * scale, 2 * scale], [2 * scale, (d + b - c - a) * scale]])


def terminated_response(chain: Chain, end_ohm: Value, conditions: Conditions) -> Complex:
    """S[..., 1, 1] in 50 Ω of a chain that ends in this impedance."""
    a, b, c, d = abcd(chain, conditions)
    impedance = (a * end_ohm + b) / (c * end_ohm + d)
    return matrix([[(impedance - Z0_OHM) / (impedance + Z0_OHM)]])


def turns_ratio(mm2: float, conditions: Conditions) -> Value:
    """The voltage of a junction's arm over that of its node: 1 + k²·mm2."""
    return 1 + mm2 * conditions.medium.dk * (conditions.omega / LIGHT_MM_PER_NS) ** 2


@dataclass(frozen=True)
class Branch:
    """A chain between two nodes. Each end may stand behind a junction's transformer; see `turns_ratio`."""

    nodes: tuple[int, int]
    chain: Chain
    turns_mm2: tuple[float, float] = (0.0, 0.0)


def nodal_response(
    branches: Sequence[Branch],
    pins: int,
    conditions: Conditions,
    across: Sequence[tuple[int, int, Value]] = (),
) -> Complex:
    """S[..., pin, pin] in 50 Ω. The first nodes are the pins. `across` holds (node, node, siemens)."""
    stamps = [(first, second, siemens, siemens, -siemens) for first, second, siemens in across]
    for branch in branches:
        a, b, _, d = abcd(branch.chain, conditions)
        m, n = (turns_ratio(mm2, conditions) for mm2 in branch.turns_mm2)
        stamps.append((*branch.nodes, m * m * d / b, n * n * a / b, -m * n / b))
    size = 1 + max(max(stamp[:2]) for stamp in stamps)
    y = np.zeros((*np.broadcast_shapes(*(np.shape(stamp[2]) for stamp in stamps)), size, size), dtype=complex)
    for first, second, at_first, at_second, mutual in stamps:
        y[..., first, first] += at_first
        y[..., second, second] += at_second
        y[..., first, second] += mutual
        y[..., second, first] += mutual
    volts = np.linalg.inv(Z0_OHM * y + np.diag(np.arange(size) < pins))[..., :pins, :pins]
    return np.asarray(2 * volts - np.eye(pins), dtype=complex)


def extended(s: Complex, feed: Line, lengths_mm: Real) -> Complex:
    """S[..., pin, pin] in 50 Ω with a length of `feed` added at each pin, or taken off if it is negative."""
    if not lengths_mm.any():
        return s
    identity = np.eye(len(lengths_mm))

    def referred(s: Complex, step: Value) -> Complex:
        return np.linalg.solve(identity - step * s, s - step * identity)

    mismatch = np.asarray((feed.z0_ohm - Z0_OHM) / (feed.z0_ohm + Z0_OHM))[..., None, None]
    passed = np.exp(-np.asarray(feed.gamma_per_mm)[..., None] * lengths_mm)
    return referred(referred(s, mismatch) * passed[..., :, None] * passed[..., None, :], -mismatch)
