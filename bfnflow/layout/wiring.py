"""Which part connects to which: a planar cascade as rings, wires and loads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from bfnflow.errors import DrawingError
from bfnflow.layout.board import Board
from bfnflow.synthesis.cascade import Cascade


@dataclass(frozen=True)
class Wire:
    """One stretch of a line. An end that is at neither a ring nor a port is at a load."""

    name: str
    line: int
    source: int | None
    """Index of the ring that it leaves."""
    sink: int | None
    """Index of the ring that it enters."""
    beam: int | None
    """Index of the beam input that it starts at."""
    element: int | None
    """Index of the element that it feeds."""

    @property
    def phased(self) -> bool:
        """Whether its length matters. A beam's own phase is free, and a load sends nothing."""
        return self.source is not None and (self.sink is not None or self.element is not None)

    @property
    def drawn(self) -> bool:
        """Whether it has a link. A load next to a ring sits straight on the ring's pin."""
        return self.phased or self.beam is not None or self.element is not None


@dataclass(frozen=True)
class Wiring:
    """Rings in signal order, each on a line and the next; wires in the order in which they end."""

    upper_lines: tuple[int, ...]
    wires: tuple[Wire, ...]
    inputs: int
    elements: int

    @classmethod
    def build(cls, upper_lines: Sequence[int], input_lines: Sequence[int], elements: int) -> Self:
        wires: list[Wire] = []
        last: dict[int, int] = {}

        def end(line: int, sink: int | None) -> None:
            source = last.get(line)
            beam = input_lines.index(line) if source is None and line in input_lines else None
            element = line - 1 if sink is None and line <= elements else None
            name = f"line{line}_{sum(wire.line == line for wire in wires) + 1}"
            wires.append(Wire(name, line, source, sink, beam, element))

        for index, upper in enumerate(upper_lines):
            for line in (upper, upper + 1):
                end(line, index)
                last[line] = index
        for line in sorted({*range(1, elements + 1), *input_lines, *last}):
            end(line, None)
        return cls(tuple(upper_lines), tuple(wires), len(input_lines), elements)

    @classmethod
    def of_cascade(cls, cascade: Cascade) -> Self:
        for number, coupler in enumerate(cascade.couplers, 1):
            if coupler.lines[1] != coupler.lines[0] + 1:
                raise DrawingError(
                    f"coupler {number} joins lines {coupler.lines[0]} and {coupler.lines[1]}, which would "
                    "need a crossing. Couple each line to the next one only."
                )
        return cls.build([each.lines[0] for each in cascade.couplers], cascade.input_lines, cascade.elements)

    @classmethod
    def of_board(cls, board: Board) -> Self:
        lines = {link.name: link.line for link in board.links}
        input_lines = [lines[name] for name, _ in board.ports[: board.inputs]]
        return cls.build(
            [ring.lines[0] for ring in board.rings], input_lines, len(board.ports) - board.inputs
        )

    def into(self, ring: int | None) -> tuple[Wire, ...]:
        """The upper and the lower wire into a ring; for None, the last wire of every line."""
        return (
            self.wires[2 * len(self.upper_lines) :] if ring is None else self.wires[2 * ring : 2 * ring + 2]
        )

    @cached_property
    def floating(self) -> dict[int, frozenset[int]]:
        """For each ring that first joins two networks, the rings behind its lower input.

        They carry other beams than the upper input does, so their common phase is free until that ring.
        """
        groups = {ring: frozenset([ring]) for ring in range(len(self.upper_lines))}
        found = {}
        for ring in groups:
            behind = [groups[wire.source] for wire in self.into(ring) if wire.source is not None]
            if len(set(behind)) == 2:
                found[ring] = behind[1]
            joined = groups[ring].union(*behind)
            groups.update(dict.fromkeys(joined, joined))
        return found

    def side(self, ring: int, wire: Wire) -> int:
        """0 if the wire meets the ring on its upper line, 1 on its lower."""
        return wire.line - self.upper_lines[ring]


def ring_name(index: int) -> str:
    return f"ring{index + 1}"
