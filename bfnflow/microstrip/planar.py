"""A junction of parallel-plate guides with magnetic walls, to second order in frequency.

At low frequency the current in such a plate is a potential flow. Its stream function is known all round
the rim, so Cauchy's integral, on piecewise-linear boundary elements, gives the potential (Hromadka and
Lai, The Complex Variable Boundary Element Method, 1987). Uniform flow is reproduced exactly.
"""

from collections.abc import Sequence

import numpy as np

from bfnflow.arrays import Complex, Real

STEPS = (4, 6)


def _cauchy(nodes: Complex) -> Complex:
    """The matrix that annihilates the boundary values of any analytic function."""
    near = nodes[None, :] - nodes[:, None]
    far = np.roll(near, -1, axis=1)
    # log(far / near) in real arithmetic, which is faster. It is 0 for a node's own two elements.
    turn, squares = far * near.conj(), near.real**2 + near.imag**2
    own = turn == 0
    np.fill_diagonal(squares, 1)
    lengths = np.log(squares) / 2
    logs = np.roll(lengths, -1, axis=1) - lengths + 1j * np.arctan2(turn.imag, turn.real)
    logs[own] = 0
    weights = logs * (1 / (np.roll(nodes, -1) - nodes))
    return far * weights - np.roll(near * weights, 1, axis=1) - np.diag(logs.sum(axis=1))


def _solve(corners: Complex, ports: np.ndarray, steps: int) -> Real:
    """The rows of `solve`, stacked, with `steps` elements to a side, crowded towards its corners."""
    shares = np.array([step**2 / (step**2 + (steps - step) ** 2) for step in range(steps)])
    nodes = (corners[:, None] + (np.roll(corners, -1) - corners)[:, None] * shares).ravel()
    position = (np.arange(len(corners))[:, None] + shares).ravel()
    entered = np.clip(position[:, None] - ports, 0, 1)
    # A uniform source has the potential −|z|²/4, plus a harmonic one that turns its flow back at the walls.
    swept = np.cumsum((np.roll(nodes, 1).conj() * nodes).imag / 2)
    swept -= swept[0]
    drained = swept + area(corners) * entered[:, 0]
    matrix, middles = _cauchy(nodes), ports * steps + steps // 2
    streams = np.column_stack([entered - entered[:, :1], drained])
    potentials = np.linalg.solve(matrix.imag + 1 / len(nodes), -matrix.real @ streams)[middles]
    transfer, rises = potentials[:, :-1], potentials[:, -1] - abs(nodes[middles]) ** 2 / 4
    own = np.diag(transfer)
    return np.vstack([abs(own[:, None] + own - transfer - transfer.T), rises - rises[0]])


def solve(corners: Sequence[complex], ports: Sequence[int]) -> tuple[Real, Real]:
    """Solve a polygon, given clockwise, whose port k is the side from corner `ports[k]` to the next.

    Returns the sheet resistance in squares between each two ports; and each port's potential above the
    first's when a source of unit density covers the polygon and drains there. Ports must lie in uniform flow.
    """
    # Six elements to a side leave half the error of four, so the difference extrapolates it away.
    coarse, fine = (_solve(np.array(corners), np.array(ports), steps) for steps in STEPS)
    rows = 2 * fine - coarse
    return rows[:-1], rows[-1]


def area(corners: Sequence[complex] | Complex) -> float:
    """The area of a polygon."""
    points = np.array(corners)
    return float(abs((points.conj() * np.roll(points, -1)).imag.sum()) / 2)
