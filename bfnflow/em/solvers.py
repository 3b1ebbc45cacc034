"""The field solvers that a run asks for, and their joint solution of a board."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from bfnflow.circuit.network import sweep_ghz
from bfnflow.em.cache import CachedSolver
from bfnflow.em.cutting import SolvedBoard, solves_for
from bfnflow.em.fem.grading import mesh_for
from bfnflow.em.fem.solver import FiniteElements
from bfnflow.em.parallel import solve_side_by_side
from bfnflow.em.planar import Moments
from bfnflow.em.solution import BoardSolution, in_pieces, uncut
from bfnflow.layout.board import Board
from bfnflow.microstrip.line import Medium
from bfnflow.spec import Spec


@dataclass(frozen=True)
class Solvers:
    """At least one of the two is given. Both work over the circuit model's sweep."""

    spec: Spec
    for_board: CachedSolver | None
    for_pieces: CachedSolver | None
    cores: int = 1
    say: Callable[[str], None] = lambda line: None

    @classmethod
    def of(cls, spec: Spec, cache: Path | None = None, cores: int = 1) -> Self:
        """Given a folder to keep their solutions in, finite elements solve the pieces."""
        medium, f_ghz, mesh = (
            Medium.of(spec.substrate, spec.frequency_ghz),
            tuple(sweep_ghz(spec).tolist()),
            spec.em.mesh,
        )
        for_board = CachedSolver(Moments(medium, f_ghz, mesh, cores)) if spec.em.whole_board else None
        for_pieces = (
            CachedSolver(FiniteElements(medium, f_ghz, mesh_for(medium, mesh)), cache) if cache else None
        )
        return cls(spec, for_board, for_pieces, cores)

    def solve(self, board: Board) -> BoardSolution:
        whole = uncut(self.spec, board, self.for_board) if self.for_board else None
        if self.for_pieces is None:
            assert whole
            return whole
        solve_side_by_side(
            self.for_pieces, solves_for(self.spec, board, self.for_pieces), self.cores, self.say
        )
        pieces = in_pieces(SolvedBoard.of(self.spec, board, self.for_pieces))
        if whole is None or self.for_board is None:
            note = "Coupling from one piece to another is left out."
            return replace(pieces, notes=(*pieces.notes, note))
        # One solver's own error is in both terms, and cancels.
        coupling = whole.s - SolvedBoard.of(self.spec, board, self.for_board).network.s
        note = f"The coupling between the pieces is by {whole.source}: the whole board less its own pieces."
        return replace(
            whole,
            s=pieces.s + coupling,
            source=f"{pieces.source}, with coupling by the planar solver",
            parts=pieces.parts,
            notes=(*pieces.notes, note),
            second_opinion=whole.s,
        )
