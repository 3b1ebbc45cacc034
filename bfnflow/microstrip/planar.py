"""The inductance of a junction of parallel-plate guides with magnetic walls.

At low frequency the current in such a plate is a potential flow. Its stream function is known all round
the rim, so Cauchy's integral, on piecewise-linear boundary elements, gives the potential (Hromadka and
Lai, The Complex Variable Boundary Element Method, 1987). Uniform flow is reproduced exactly.
"""

from collections.abc import Sequence

import numpy as np

from bfnflow.arrays import Complex, Real


def _cauchy(nodes: Complex) -> Complex:
    """The matrix that annihilates the boundary values of any analytic function."""
    near = nodes[None, :] - nodes[:, None]
    far = np.roll(near, -1, axis=1)
    # log(far / near) in real arithmetic, which is several times faster. It is 0 for a node's own two elements.
    turn, squares = far * near.conj(), near.real**2 + near.imag**2
    own = turn == 0
    np.fill_diagonal(squares, 1)
    lengths = np.log(squares) / 2
    logs = np.roll(lengths, -1, axis=1) - lengths + 1j * np.arctan2(turn.imag, turn.real)
    logs[own] = 0
    weights = logs * (1 / (np.roll(nodes, -1) - nodes))
    return far * weights - np.roll(near * weights, 1, axis=1) - np.diag(logs.sum(axis=1))


def _squares(corners: Complex, ports: np.ndarray, steps: int) -> Real:
    """With `steps` elements to a side, crowded towards its corners."""
    shares = np.array([step**2 / (step**2 + (steps - step) ** 2) for step in range(steps)])
    nodes = (corners[:, None] + (np.roll(corners, -1) - corners)[:, None] * shares).ravel()
    position = (np.arange(len(corners))[:, None] + shares).ravel()
    entered = np.clip(position[:, None] - ports, 0, 1)
    matrix = _cauchy(nodes)
    potential = np.linalg.solve(matrix.imag + 1 / len(nodes), matrix.real @ (entered[:, :1] - entered))
    transfer = potential[ports * steps + steps // 2]
    own = np.diag(transfer)
    return np.abs(own[:, None] + own[None, :] - transfer - transfer.T)


def squares_between(corners: Sequence[complex], ports: Sequence[int]) -> Real:
    """The sheet resistance, in squares, between each two ports of a polygon.

    Port k is the side from corner `ports[k]` to the next corner. It must lie in uniform flow.
    """
    # Six elements to a side leave half the error of four, so the difference extrapolates it away.
    coarse, fine = (_squares(np.array(corners), np.array(ports), steps) for steps in (4, 6))
    return 2 * fine - coarse


def area(corners: Sequence[complex]) -> float:
    """The area of a polygon."""
    points = np.array(corners)
    return float(abs((points.conj() * np.roll(points, -1)).imag.sum()) / 2)
