"""Exact decompositions of excitations into couplers on neighbouring lines.

Each undoes the network by unitary steps alone, so it is accurate to rounding at any size, and each uses at
most MN − M(M+1)/2 couplers. An entry that is zero already costs none.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, permutations

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.synthesis.cascade import Cascade, gather_phases

_ZERO = 1e-11


def _rotation(keep: complex, clear: complex) -> Complex:
    """The unitary that takes (keep, clear) to (r, 0)."""
    return np.array([[keep.conjugate(), clear.conjugate()], [-clear, keep]]) / math.hypot(
        abs(keep), abs(clear)
    )


class _Peeling:
    """Excitations from which couplers are peeled, at either end, until only the inputs remain.

    `waves` is a view of the lines still in play, and `lines` and `beams` name its rows and columns.
    """

    def __init__(self, excitations: Complex, beams: Sequence[int]) -> None:
        self.waves = np.array(excitations[:, beams], dtype=complex)
        self.lines = list(range(1, len(excitations) + 1))
        self.beams = list(beams)
        self.from_outputs: list[tuple[tuple[int, int], Complex]] = []
        self.from_inputs: list[tuple[tuple[int, int], Complex]] = []

    def flip(self) -> None:
        """Work from the other side of the board."""
        self.waves, self.lines, self.beams = self.waves[::-1, ::-1], self.lines[::-1], self.beams[::-1]

    def clear_by_rows(self, row: int, column: Complex) -> Complex:
        """Move what `column` has on a row to the row before it, by a coupler at the output end."""
        if abs(column[row]) < _ZERO:
            return np.eye(2, dtype=complex)
        rotation = _rotation(complex(column[row - 1]), complex(column[row]))
        self.waves[row - 1 : row + 1] = rotation @ self.waves[row - 1 : row + 1]
        self.from_outputs.append(((self.lines[row - 1], self.lines[row]), rotation.conj().T))
        return rotation

    def clear_by_columns(self, row: int, column: int) -> None:
        """Move an entry to the next column, by a coupler at the input end."""
        clear, keep = self.waves[row, column : column + 2].tolist()
        if abs(clear) >= _ZERO:
            rotation = _rotation(keep, clear).T[::-1, ::-1]
            self.waves[:, column : column + 2] = self.waves[:, column : column + 2] @ rotation
            self.from_inputs.append(((self.lines[column], self.lines[column + 1]), rotation.conj().T))

    def empty_last_line(self) -> None:
        """Take every beam off the last line with M couplers, and leave that line behind."""
        rows, inputs = self.waves.shape
        # A basis of the beams whose vector k ends on row `rows - inputs + k`: k + 1 of them span no further.
        basis = (self.waves @ np.linalg.qr(self.waves[::-1][:inputs].conj().T)[0])[:, ::-1]
        for column, row in enumerate(range(rows - inputs, rows)):
            basis[row - 1 : row + 1] = self.clear_by_rows(row, basis[:, column]) @ basis[row - 1 : row + 1]
        self.waves, self.lines = self.waves[:-1], self.lines[:-1]

    def finish(self, two_ended: bool, elements: int) -> Cascade:
        """Clear the diagonals below the main one; alternating the ends folds them into a rectangle."""
        rows, inputs = self.waves.shape
        for diagonal in range(1, rows):
            entries = [(rows - diagonal + column, column) for column in range(min(diagonal, inputs))]
            if two_ended and diagonal < inputs and (inputs - diagonal) % 2:
                for row, column in reversed(entries):
                    self.clear_by_columns(row, column)
            else:
                for row, column in entries:
                    self.clear_by_rows(row, self.waves[:, column])
        phases = [((self.lines[k],), self.waves[k : k + 1, k : k + 1]) for k in range(inputs)]
        steps = [
            (lines, matrix) if lines[0] <= lines[-1] else (lines[::-1], matrix[::-1, ::-1])
            for lines, matrix in [*self.from_inputs, *phases, *reversed(self.from_outputs)]
        ]
        return gather_phases([self.lines[self.beams.index(beam)] for beam in range(inputs)], steps, elements)


def series_mesh(excitations: Complex, elements: int, beams: Sequence[int]) -> Cascade:
    """The Nolen matrix, a row of couplers per beam, with `beams` (from 0) on lines 1..M."""
    return _Peeling(excitations, beams).finish(False, elements)


def shallow_mesh(
    excitations: Complex, beams: Sequence[int], trims: int = 0, flipped: bool = False
) -> Cascade:
    """A mesh with `beams` (from 0) on neighbouring lines, in that order.

    Without trims, the inputs are at one edge and the depth is at most N, as in the rectangular mesh of
    Clements et al. Each trim first empties an outer line, on alternate sides, which draws the inputs towards
    the centre so that the two halves of the mesh lie side by side.
    """
    peeling = _Peeling(excitations, beams)
    if flipped:
        peeling.flip()
    for _ in range(trims):
        peeling.empty_last_line()
        peeling.flip()
    return peeling.finish(True, len(excitations))


def beam_orders(inputs: int, rng: np.random.Generator) -> Iterator[Sequence[int]]:
    """Orders of the inputs: the natural two, then all the others, or endless random ones if many."""
    natural = tuple(range(inputs))
    yield from dict.fromkeys([natural, natural[::-1]])
    if inputs <= 4:
        yield from (order for order in permutations(natural) if order not in (natural, natural[::-1]))
    while inputs > 4:
        yield rng.permutation(inputs).tolist()


def meshes(excitations: Complex, rng: np.random.Generator, couplers: int = 30_000) -> Iterator[Cascade]:
    """Different exact meshes for the same excitations, with about this many couplers among them."""
    elements, inputs = excitations.shape
    most = elements - inputs
    trims = dict.fromkeys([0, *(max(0, most - left) for left in (inputs, inputs - 1, inputs + 1, 1, 0))])
    found = (
        shallow_mesh(excitations, beams, count, flipped)
        for beams in beam_orders(inputs, rng)
        for count in trims
        for flipped in (False, True)
    )
    return islice(found, max(2 * len(trims), couplers // excitations.size))


def with_loads(excitations: Complex) -> Complex:
    """Excitations of any overlap, scaled to the least loss and made orthonormal by rows that end in loads."""
    _, sizes, directions = np.linalg.svd(excitations, full_matrices=False)
    spare = 1 - (sizes / sizes[0]) ** 2
    lost = np.sqrt(spare[spare > _ZERO])[:, None] * directions[spare > _ZERO]
    return np.vstack([excitations / sizes[0], np.linalg.qr(lost, mode="r") if len(lost) else lost])


def nearest_orthonormal(matrix: Complex) -> Complex:
    """The polar factor: the orthonormal columns with the least squared distance from these."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left @ right
