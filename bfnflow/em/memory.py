"""How much memory a solve will take, and how much there is."""

from pathlib import Path

import psutil

from bfnflow.em.errors import SolverError
from bfnflow.em.grading import Grading, Order
from bfnflow.em.plane import Plane

_UNKNOWNS_PER_NODE = {Order.LOWEST: 3.4, Order.THIN: 13, Order.FULL: 26}
_CGROUP_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")


def estimate_mb(plane: Plane, grading: Grading) -> int:
    """Peak memory in MB, a little above what benchmarks/em_mesh.py measures.

    A column of unknowns stands on each node of the plane. The factor's rows are as long as the columns that
    a cut through the plane meets, and those grow slowly with the mesh.
    """
    nodes = len(plane.points_mm)
    column = sum(_UNKNOWNS_PER_NODE[order] for order in grading.orders) + 9
    factor_row = 0.55 * column * nodes**0.3
    return round(280 + nodes * column * (11 * factor_row + 5000) / 1e6)


def available_mb() -> int:
    """What is free on this machine, or a container's limit if that is less."""
    limits = [psutil.virtual_memory().available]
    for name in _CGROUP_LIMITS:
        try:
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits) // 10**6


def require_memory(needed_mb: int, what: str) -> None:
    free_mb = available_mb()
    if needed_mb > free_mb:
        raise SolverError(
            f"solving {what} needs about {needed_mb / 1000:.1f} GB of memory, and {free_mb / 1000:.1f} GB is "
            "free. Close other programs, choose a coarser em.mesh, or use a larger machine; what has been "
            "solved so far is kept"
        )
