"""The field solution of a board: of its uncut copper, or put together from its pieces."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import shapely
import skrf

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.network import as_network
from bfnflow.em.cache import CachedSolver
from bfnflow.em.cutting import SolvedBoard
from bfnflow.em.interface import design_index
from bfnflow.em.piece import Piece, Resistor, piece_of
from bfnflow.fab.geometry import merged
from bfnflow.layout.board import Board
from bfnflow.layout.connectors import launch_at, with_launches
from bfnflow.microstrip.line import LIGHT_MM_PER_NS, design_line
from bfnflow.spec import Spec

_DB_PER_M = 20e3 / np.log(10)


@dataclass(frozen=True)
class BoardSolution:
    board: Board
    f_ghz: Real
    s: Complex
    """[frequency, port, port], between the reference planes."""
    source: str
    """The solver and its mesh, for the report."""
    cells_mm: Complex
    """[cell, corner], as x + jy."""
    currents: Complex
    """[beam, cell, corner, x or y] in A/mm, for 1 W into each beam at the design frequency."""
    copper: shapely.Geometry
    """All that was meshed."""
    notes: tuple[str, ...] = ()
    parts: Callable[[], Mapping[str, Complex]] = dict
    """Gives S[frequency, pin, pin] of some parts alone, which tells tuning where the errors lie."""
    second_opinion: Complex | None = None
    """S by the planar solver alone, where another solver has the last word."""

    @functools.cached_property
    def network(self) -> skrf.Network:
        return as_network(self.f_ghz, self.s)

    @property
    def centre(self) -> int:
        """Where the design frequency lies in the sweep."""
        return int(abs(self.f_ghz - self.board.frequency_ghz).argmin())


def whole_piece(spec: Spec, board: Board) -> Piece:
    """The network with its connectors' lands. The coupon and the mounting pads lie well away from it."""
    parts, jacks = board.parts.values(), board.port_pins()[: board.inputs if spec.antenna else None]
    launches = [launch_at(spec, pin) for pin in jacks]
    copper = merged(with_launches((part.copper() for part in parts), launches))
    vias = [via for part in parts for via in part.vias()]
    vias += [via for each in launches if each.lands for via in (*each.vias, *each.screws)]
    return Piece.of(copper, board.port_pins(), vias, [Resistor.of(c) for part in parts for c in part.chips()])


def uncut(spec: Spec, board: Board, cache: CachedSolver) -> BoardSolution:
    piece = whole_piece(spec, board)
    found, solver = cache.solve(piece), cache.solver
    notes = f"The board was solved uncut, with {found.unknowns:,} unknowns.", _line_note(board, cache)
    currents = found.currents[: board.inputs]

    @functools.cache
    def parts() -> dict[str, Complex]:
        trimmable = {name: part.component for name, part in board.parts.items() if part.component.parameters}
        return {name: cache.solve(piece_of(component)).s for name, component in trimmable.items()}

    return BoardSolution(
        board,
        np.array(solver.f_ghz),
        found.s,
        solver.name,
        found.cells_mm,
        currents,
        piece.copper(),
        notes,
        parts,
    )


def in_pieces(solved: SolvedBoard) -> BoardSolution:
    board, solver, (cells, currents) = solved.board, solved.solver, solved.currents()
    corners = np.concatenate([cells, *solved.launch_cells_mm()])
    # The pieces meet to within their grid, so a small overlap closes the seams.
    swollen = shapely.buffer(
        shapely.polygons(np.stack([corners.real, corners.imag], -1)), 2e-4, join_style="bevel"
    )
    unknowns = sum(each.unknowns for each in solved.solutions.values())
    notes = (
        f"The board was solved in {len(solved.solutions)} pieces, with {unknowns:,} unknowns in all.",
        _line_note(board, solved.cache),
    )
    f_ghz, copper = np.array(solver.f_ghz), shapely.union_all(swollen)
    return BoardSolution(
        board, f_ghz, solved.network.s, solver.name, cells, currents, copper, notes, lambda: solved.responses
    )


def _line_note(board: Board, cache: CachedSolver) -> str:
    medium, width_mm = cache.solver.medium, board.port_pins()[0].width_mm
    gamma, model = cache.gamma_per_mm(width_mm)[design_index(cache.solver)], design_line(medium, width_mm)
    eps_eff = (gamma.imag * LIGHT_MM_PER_NS / (2 * np.pi * medium.design_ghz)) ** 2
    return (
        f"A plain 50 Ω line has an effective permittivity of {eps_eff:.3f} and loses "
        f"{gamma.real * _DB_PER_M:.1f} dB/m; the circuit model has {model.eps_eff:.3f} and "
        f"{model.gamma_per_mm.real * _DB_PER_M:.1f} dB/m."
    )
