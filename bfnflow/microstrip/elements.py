"""Equivalent circuits, and their S-parameters in closed form.

An equivalent circuit is worked out once, for the nominal laminate. It is then evaluated under
`Conditions`: any frequencies, and any number of laminates that differ a little from the nominal one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.microstrip.line import LIGHT_MM_PER_NS, Z0_OHM, Line, Medium, Value, line


@dataclass(frozen=True)
class Stretch:
    width_mm: float
    length_mm: float


@dataclass(frozen=True)
class Shunt:
    pf: float


@dataclass(frozen=True)
class Series:
    nh: float


@dataclass(frozen=True)
class Turns:
    """An ideal transformer whose far side has 1 + k²·mm2 times the voltage of its near side."""

    mm2: float


Chain = tuple[Stretch | Shunt | Series, ...]


@dataclass(frozen=True)
class RingCircuit:
    """A ring that is the same from left and right. Each pair is (upper, lower)."""

    leads: tuple[Stretch, Stretch]
    corners: tuple[Shunt, Shunt]
    through: tuple[Stretch, Stretch]
    cross: Stretch
    through_turns: tuple[Turns, Turns]
    cross_turns: tuple[Turns, Turns]
    """Each from the corner to the arm."""


@dataclass(frozen=True)
class LoadCircuit:
    """A chain that ends in the resistor, with `across_pf` across it, in series with `ground_nh`."""

    chain: Chain
    across_pf: float
    ground_nh: float


@dataclass(frozen=True)
class Conditions:
    """The frequencies and the board as made. The values broadcast against each other."""

    f_ghz: Value
    medium: Medium
    etch_mm: Value = 0.0
    load_ohm: Value = Z0_OHM
    capacitance_scale: Value = 1.0
    _lines: dict[float, Line] = field(default_factory=dict, repr=False, compare=False)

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

    def ratio(self, turns: Turns) -> Value:
        return 1 + turns.mm2 * self.medium.dk * (self.omega / LIGHT_MM_PER_NS) ** 2

    def siemens(self, shunt: Shunt) -> Value:
        return 1e-3j * self.omega * shunt.pf * self.capacitance_scale


def _matrix(rows: list[list[Value]]) -> Complex:
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, len(rows), len(rows))


def _abcd(chain: Chain, conditions: Conditions) -> tuple[Value, Value, Value, Value]:
    a, b, c, d = 1, 0, 0, 1
    for element in chain:
        if isinstance(element, Stretch):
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
        else:
            series = 1j * conditions.omega * element.nh
            b, d = b + a * series, d + c * series
    return a, b, c, d


def chain_response(chain: Chain, conditions: Conditions) -> Complex:
    """S[..., 2, 2] in 50 Ω."""
    a, b, c, d = _abcd(chain, conditions)
    b, c = b / Z0_OHM, c * Z0_OHM
    scale = 1 / (a + b + c + d)
    return _matrix([[(a + b - c - d) * scale, 2 * scale], [2 * scale, (d + b - c - a) * scale]])


def load_response(load: LoadCircuit, conditions: Conditions) -> Complex:
    """S[..., 1, 1] in 50 Ω."""
    chip = 1 / (1 / conditions.load_ohm + 1e-3j * conditions.omega * load.across_pf)
    end = chip + 1j * conditions.omega * load.ground_nh
    a, b, c, d = _abcd(load.chain, conditions)
    impedance = (a * end + b) / (c * end + d)
    return _matrix([[(impedance - Z0_OHM) / (impedance + Z0_OHM)]])


_Symmetric = tuple[Value, Value, Value]
"""The entries 11, 12 and 22 of a symmetric 2×2 matrix."""


def _bilinear(matrix: _Symmetric, a: Value, b: Value, c: Value) -> _Symmetric:
    """(a·M + b)·(c·M + 1)⁻¹."""
    upper, cross, lower = matrix
    scale = 1 / ((c * upper + 1) * (c * lower + 1) - (c * cross) ** 2)
    square = a * c * cross**2
    return (
        ((a * upper + b) * (c * lower + 1) - square) * scale,
        (a - b * c) * cross * scale,
        ((a * lower + b) * (c * upper + 1) - square) * scale,
    )


def ring_response(ring: RingCircuit, conditions: Conditions) -> Complex:
    """S[..., 4, 4] in 50 Ω, from the halves left by an open and a short circuit on the mirror line."""
    feed, through, cross = (
        conditions.line(each.width_mm) for each in (ring.leads[0], ring.through[0], ring.cross)
    )
    angle = cross.gamma_per_mm * ring.cross.length_mm
    up, down = (conditions.ratio(turns) for turns in ring.cross_turns)
    own, mutual = 1 / (cross.z0_ohm * np.tanh(angle)), -up * down / (cross.z0_ohm * np.sinh(angle))
    nodes = [
        own * n**2 + conditions.siemens(corner) for n, corner in zip((up, down), ring.corners, strict=True)
    ]
    stubs = [np.tanh(through.gamma_per_mm * arm.length_mm / 2) for arm in ring.through]
    siemens = [conditions.ratio(turns) ** 2 / through.z0_ohm for turns in ring.through_turns]
    first, second = (np.exp(-feed.gamma_per_mm * lead.length_mm) for lead in ring.leads)
    mismatch = (feed.z0_ohm - Z0_OHM) / (feed.z0_ohm + Z0_OHM)

    halves = []
    for ends in (stubs, [1 / stub for stub in stubs]):
        upper, lower = (node + end * arm for node, end, arm in zip(nodes, ends, siemens, strict=True))
        s11, s12, s22 = _bilinear((upper, mutual, lower), -feed.z0_ohm, 1, feed.z0_ohm)
        halves.append(
            _bilinear((s11 * first**2, s12 * first * second, s22 * second**2), 1, mismatch, mismatch)
        )
    r11, r12, r22 = ((even + odd) / 2 for even, odd in zip(*halves, strict=True))
    t11, t12, t22 = ((even - odd) / 2 for even, odd in zip(*halves, strict=True))
    return _matrix([[r11, r12, t11, t12], [r12, r22, t12, t22], [t11, t12, r11, r12], [t12, t22, r12, r22]])


def response_of(circuit: RingCircuit | LoadCircuit | Chain, conditions: Conditions) -> Complex:
    if isinstance(circuit, RingCircuit):
        return ring_response(circuit, conditions)
    if isinstance(circuit, LoadCircuit):
        return load_response(circuit, conditions)
    return chain_response(circuit, conditions)
