"""From a spec to its network of ideal couplers."""

from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from bfnflow.spec.model import Spec
from bfnflow.synthesis.bfgs import descend, fresh_memory
from bfnflow.synthesis.buildable import angle_range, buildable, ranked
from bfnflow.synthesis.cascade import Cascade, Coupler
from bfnflow.synthesis.cost import MaskCost
from bfnflow.synthesis.families import Cascades, Freedom, Lossless
from bfnflow.synthesis.mask import band_points_ghz, judge
from bfnflow.synthesis.mesh import meshes, nearest_orthonormal, series_mesh, with_loads
from bfnflow.synthesis.result import Synthesis


def _run(spec, family, points):  # type: ignore[no-untyped-def]
    memory = fresh_memory(*points.shape)
    for softness, step, steps, keep in (
        (0.3, 2, 60, 0.25),
        (0.05, 1, 100, 0.1),
        (0.01, 0.5, 200, 0.3),
        (0.002, 0.1, 300, 1),
    ):
        cost = MaskCost(spec, step, band_points_ghz(spec, 2))

        def objective(x, family=family, cost=cost, softness=softness):  # type: ignore[no-untyped-def]
            excitations, back = family(x)
            value, gradient = cost(excitations, softness)
            return value, back(gradient)

        points, values, _ = descend(objective, points, memory, steps)
        rows = np.argsort(values)[: max(2, int(keep * len(values)))]
        family, points, memory = family.take(rows), points[rows], memory.take(rows)
    return family, points


def _judged(spec: Spec, cascade: Cascade, c_range: tuple[float, float]) -> Synthesis:
    verdicts = [v for f in band_points_ghz(spec, 2) for v in judge(spec, cascade.excitations(), f)]
    reasons = tuple(f"Beam {v.beam}: {miss}." for v in verdicts for miss in v.misses)
    return Synthesis(cascade, buildable(cascade, c_range), not reasons, reasons)


def candidates(spec: Spec, c_range: tuple[float, float]) -> Iterator[Synthesis]:
    """Different designs that meet the mask, in rising coupler count."""
    rng, n, m = np.random.default_rng(spec.seed), spec.array.elements, len(spec.beams)
    for count in range(n - 1, m * n):
        starts = []
        for _ in range(600):
            inputs = tuple((rng.permutation(n)[:m] + 1).tolist())
            reached, couplers = set(inputs), []
            while len(couplers) < count:
                k = int(rng.integers(1, n))
                if reached & {k, k + 1} and not (couplers and couplers[-1].lines[0] == k):
                    reached |= {k, k + 1}
                    couplers.append(Coupler((k, k + 1), rng.uniform(0.4, 0.9), rng.uniform(-180, 180)))
            starts.append(Cascade(inputs, tuple(couplers), tuple(rng.uniform(-180, 180, n))))
        family = Cascades(starts, Freedom(*angle_range(c_range)))
        family, points = _run(spec, family, family.points())
        yield from (s for c in family.at(points) if (s := _judged(spec, c, c_range)).passed)


def synthesise(spec: Spec, c_range: tuple[float, float]) -> Synthesis:
    """The network for a spec, given the span of c that one ring can be drawn for."""
    network, n, rng = spec.network, spec.array.elements, np.random.default_rng(spec.seed)
    with threadpool_limits(1):
        if network.couplers is not None:
            given = tuple(Coupler(e.lines, e.c or 0, e.phi_deg or 0) for e in network.couplers)
            return _judged(spec, Cascade(network.input_lines or (), given, (0.0,) * n), c_range)
        if network.method == "auto" and spec.beams and (found := next(candidates(spec, c_range), None)):
            return found
        x = network.targets(n)
        if x is None:
            family = Lossless(n, len(spec.beams))
            _, points = _run(spec, family, rng.normal(size=(32, 2 * n * len(spec.beams))) / np.sqrt(2 * n))
            x = family(points)[0][0]
        if network.method == "blass":
            return _judged(spec, series_mesh(with_loads(x), n, range(x.shape[1])), c_range)
        return _judged(spec, ranked(meshes(nearest_orthonormal(x), rng), c_range)[0], c_range)
