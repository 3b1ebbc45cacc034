"""The board, cut into pieces and put together again from their solutions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
import skrf
from skrf.network import connect_s

from bfnflow.arrays import Complex
from bfnflow.circuit.jacobian import incident_waves
from bfnflow.circuit.network import as_network, cascade_networks
from bfnflow.components.part import Placement
from bfnflow.em.cache import CachedSolver
from bfnflow.em.errors import SolverError
from bfnflow.em.interface import FieldSolver, Solution, design_index
from bfnflow.em.piece import Piece, piece_of, straight
from bfnflow.layout.board import Board
from bfnflow.layout.connectors import connector_for, launch_at, with_launches
from bfnflow.spec import Spec

LAUNCH = "connector lands"


def launch_piece(spec: Spec, width_mm: float) -> Piece | None:
    """The start of a feed between its connector's ground lands, which is the same at every port."""
    connector = connector_for(spec)
    feed = straight(width_mm, connector.depth_mm - connector.setback_mm)
    launch = launch_at(spec, feed.pins[0])
    if not launch.lands:
        return None
    copper = shapely.union_all(with_launches([feed.copper()], [launch]))
    return Piece.of(copper, feed.pins, (*launch.vias, *launch.screws))


def pieces_of(spec: Spec, board: Board) -> dict[str, Piece]:
    """Every part by name, in its own coordinates, and the connectors' lands if there are any."""
    pieces = {name: piece_of(part.component) for name, part in board.parts.items()}
    launch = launch_piece(spec, board.port_pins()[0].width_mm)
    return pieces | ({LAUNCH: launch} if launch else {})


def solves_for(spec: Spec, board: Board, cache: CachedSolver) -> dict[str, Piece]:
    """All that must be solved to know the board: its pieces and the calibration's lines, each shape once."""
    standards = enumerate(cache.solver.standards(board.port_pins()[0].width_mm), 1)
    named = {f"calibration line {number}": line for number, line in standards} | pieces_of(spec, board)
    first_names: dict[str, str] = {}
    for name, piece in named.items():
        first_names.setdefault(cache.key(piece), name)
    return {name: named[name] for name in first_names.values()}


@dataclass(frozen=True)
class SolvedBoard:
    """A board with the solution of each of its pieces."""

    board: Board
    cache: CachedSolver
    solutions: dict[str, Solution]
    launch_mm: float
    """The length of feed that the solution of the connector lands holds."""
    jacks: int | None = None
    """How many of the ports have a connector, if not all."""

    @classmethod
    def of(cls, spec: Spec, board: Board, cache: CachedSolver) -> "SolvedBoard":
        """Solves whatever the cache lacks."""
        pieces, solutions = pieces_of(spec, board), {}
        for name, piece in pieces.items():
            try:
                solutions[name] = cache.solve(piece)
            except SolverError as error:
                raise SolverError(f"{name}: {error}") from None
        launch_mm = pieces[LAUNCH].pins[1].x_mm if LAUNCH in pieces else 0.0
        return cls(board, cache, solutions, launch_mm, board.inputs if spec.antenna else None)

    @property
    def solver(self) -> FieldSolver:
        return self.cache.solver

    @cached_property
    def gamma_per_mm(self) -> Complex:
        """The feed line's propagation constant."""
        return self.cache.gamma_per_mm(self.board.port_pins()[0].width_mm)

    @cached_property
    def responses(self) -> dict[str, Complex]:
        """Each part's S[frequency, pin, pin]. In a feed, the connector lands replace that much plain line."""
        found = {name: self.solutions[name].s for name in self.board.parts}
        if LAUNCH in self.solutions:
            advance = np.exp(np.outer(self.gamma_per_mm, [0, self.launch_mm]))
            lands = self.solutions[LAUNCH].s * advance[:, :, None] * advance[:, None, :]
            for name, pin in self.board.ports[: self.jacks]:
                found[name] = (
                    connect_s(found[name], 1, lands, 1) if pin else connect_s(lands, 1, found[name], 0)
                )
        return found

    @cached_property
    def at_design(self) -> dict[str, Complex]:
        return {name: s[design_index(self.solver)] for name, s in self.responses.items()}

    @cached_property
    def network(self) -> skrf.Network:
        """The whole board, between the reference planes of its ports."""
        parts = {name: as_network(np.array(self.solver.f_ghz), s) for name, s in self.responses.items()}
        return cascade_networks(self.board, parts)

    def launch_cells_mm(self) -> Iterator[Complex]:
        """The cells of the connector lands, moved to each port in turn."""
        for pin in self.board.port_pins()[: self.jacks] if LAUNCH in self.solutions else ():
            yield _placed(Placement.facing(pin), self.solutions[LAUNCH].cells_mm)

    def currents(self) -> tuple[Complex, Complex]:
        """The network's cells, and the current [beam, cell, corner, x or y] in A/mm for 1 W into a beam."""
        waves, cells, currents = incident_waves(self.board, self.at_design), [], []
        for name, part in self.board.parts.items():
            solution, turn = self.solutions[name], np.reshape(part.at.matrix, (2, 2))
            cells.append(_placed(part.at, solution.cells_mm))
            currents.append(
                np.tensordot(waves[name][:, : self.board.inputs].T, solution.currents, 1) @ turn.T
            )
        return np.concatenate(cells), np.concatenate(currents, axis=1)


def _placed(at: Placement, points: Complex) -> Complex:
    a, b, c, d = at.matrix
    return complex(a, c) * points.real + complex(b, d) * points.imag + complex(at.x_mm, at.y_mm)
