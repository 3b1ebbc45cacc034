"""The inductance of a junction of parallel-plate guides with magnetic walls.

At low frequency the current in such a plate is a potential flow. Its stream function is known all round
the rim, so Cauchy's integral, on piecewise-linear boundary elements, gives the potential (Hromadka and
Lai, The Complex Variable Boundary Element Method, 1987). Uniform flow is reproduced exactly.
"""

from collections.abc import Sequence

import numpy as np

from bfnflow.arrays import Complex, Real

_STEPS = 12
_SHARES = np.array([step**2 / (step**2 + (_STEPS - step) ** 2) for step in range(_STEPS)])
"""Nodes along each side, crowded towards its corners."""


def _cauchy(nodes: Complex) -> Complex:
    """The matrix that annihilates the boundary values of any analytic function."""
    near = nodes[None, :] - nodes[:, None]
    far = np.roll(near, -1, axis=1)
    apart = (near != 0) & (far != 0)
    logs = np.log(np.divide(far, near, out=np.ones_like(near), where=apart))
    weights = logs / (np.roll(nodes, -1) - nodes)
    return far * weights - np.roll(near * weights, 1, axis=1) - np.diag(logs.sum(axis=1))


def squares_between(corners: Sequence[complex], ports: Sequence[int]) -> Real:
    """The sheet resistance, in squares, between each two ports of a polygon.

    Port k is the side from corner `ports[k]` to the next corner. It must lie in uniform flow.
    """
    starts = np.array(corners)
    nodes = (starts[:, None] + (np.roll(starts, -1) - starts)[:, None] * _SHARES).ravel()
    position = (np.arange(len(starts))[:, None] + _SHARES).ravel()
    entered = np.clip(position[:, None] - np.array(ports), 0, 1)
    stream = entered - entered[:, :1]
    matrix = _cauchy(nodes)
    potential = np.linalg.solve(matrix.imag + 1 / len(nodes), -matrix.real @ stream)
    transfer = potential[np.array(ports) * _STEPS + _STEPS // 2]
    own = np.diag(transfer)
    return np.abs(own[:, None] + own[None, :] - transfer - transfer.T)


def area(corners: Sequence[complex]) -> float:
    """The area of a polygon."""
    points = np.array(corners)
    return float(abs((points.conj() * np.roll(points, -1)).imag.sum()) / 2)
