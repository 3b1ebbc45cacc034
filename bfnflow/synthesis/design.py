"""From a spec to its network of ideal couplers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np
from threadpoolctl import threadpool_limits

from bfnflow.arrays import Complex
from bfnflow.spec.model import Spec
from bfnflow.synthesis.auto import tradeoff, varied_designs
from bfnflow.synthesis.buildable import angle_range, buildable, ranked
from bfnflow.synthesis.cascade import Cascade, mesh_size
from bfnflow.synthesis.families import Cascades, Freedom, Lossless
from bfnflow.synthesis.given import given_cascade, optimise_given, with_given_values
from bfnflow.synthesis.images import twin
from bfnflow.synthesis.limit import (
    best_excitations,
    best_with_loads,
    is_one_pencil,
    least_margin_db,
    polished,
)
from bfnflow.synthesis.lowest import FLOOR_DB, WITHIN_DB, aim_for
from bfnflow.synthesis.mask import tops_of
from bfnflow.synthesis.mesh import meshes, nearest_orthonormal, series_mesh, with_loads
from bfnflow.synthesis.minimax import EXPLORE, POLISH, Optimiser
from bfnflow.synthesis.moves import outlines, topology
from bfnflow.synthesis.peaks import peaks_on_top, ripple_margin_db, worth_the_margin
from bfnflow.synthesis.reasons import causes, misses, reachable, with_one_miss
from bfnflow.synthesis.result import Synthesis
from bfnflow.synthesis.search import Search
from bfnflow.synthesis.tidy import tidy

# A real board's small errors can use up a margin below this.
_THIN_MARGIN_DB = 0.1
_OTHER_MESHES = 16


def synthesise(spec: Spec, c_range: tuple[float, float]) -> Synthesis:
    """The network for a spec, given the span of c that one coupler can be drawn for.

    A mask that cannot be met gives the nearest design, with `passed` false and the reasons.
    """
    return next(equals(spec, c_range))


def equals(spec: Spec, c_range: tuple[float, float]) -> Iterator[Synthesis]:
    """`synthesise`'s design, then others of as many couplers that also serve, found when asked for."""

    def designs() -> Iterator[Synthesis]:
        designer, first = _preferred(spec, c_range)
        yield from designer.alternatives(first, more_couplers=False)

    return _on_one_thread(designs())


def candidates(spec: Spec, c_range: tuple[float, float], on_top: bool = False) -> Iterator[Synthesis]:
    """Different designs that meet the mask, in rising coupler count, found as they are asked for.

    With `on_top`, the optimiser also holds each beam's peak on its top. If the spec leaves no choice of
    cascade, or its mask cannot be met, there is only one design.
    """

    def designs() -> Iterator[Synthesis]:
        designer = _Designer(spec, c_range, on_top)
        yield from designer.alternatives(designer.design(), more_couplers=spec.network.coupler_count is None)

    return _on_one_thread(designs())


def shapes_the_beams(spec: Spec) -> bool:
    """Whether the excitations are ours to optimise against the mask."""
    network = spec.network
    fixed = network.couplers is not None and all(each.given for each in network.couplers)
    return network.excitations is None and network.optimiser == "minimax" and not fixed


def promised(spec: Spec) -> Spec:
    """The spec with every limit that its ideal network is held to, even sidelobes that it left out."""
    aim = aim_for(spec) if shapes_the_beams(spec) else None
    return aim.promised if aim else spec


def _on_one_thread(designs: Iterator[Synthesis]) -> Iterator[Synthesis]:
    """The matrices are too small to gain from more."""
    while True:
        with threadpool_limits(1):
            design = next(designs, None)
        if design is None:
            return
        yield design


def _preferred(spec: Spec, c_range: tuple[float, float]) -> tuple["_Designer", Synthesis]:
    """The design of most margin, unless a beam peaks off its top and as few couplers can mend that."""
    free = _Designer(spec, c_range)
    first = free.design()
    if not (first.passed and shapes_the_beams(spec)) or peaks_on_top(spec, first.excitations):
        return free, first
    held = _Designer(spec, c_range, on_top=True)
    if not held.can_pass():
        return free, first
    second = held.design()
    free_db, held_db = (
        designer.optimiser.margin_db(design.excitations).item()
        for designer, design in ((free, first), (held, second))
    )
    if held_db < 0:
        return free, first
    if len(second.built.couplers) > len(first.built.couplers):
        remedy = f"{len(second.built.couplers)} couplers can"
        remedy += " (set network.coupler_count)" if held.method == "auto" else ""
        return free, first.noting(f"A beam peaks off its top. {remedy} put every peak on its top.")
    if not worth_the_margin(*(ripple_margin_db(spec, each.excitations) for each in (first, second))):
        return free, first.noting(
            f"A beam peaks off its top. Holding it there would cut the margin from {free_db:.2f} dB "
            f"to {held_db:.2f} dB."
        )
    note = f"The peaks are held on their tops, which takes the margin from {free_db:.2f} to {held_db:.2f} dB."
    return held, replace(second, tradeoff=first.tradeoff).noting(note)


class _Designer:
    def __init__(self, spec: Spec, c_range: tuple[float, float], on_top: bool = False) -> None:
        self.spec, self.c_range = spec, c_range
        self.aim = aim_for(spec) if shapes_the_beams(spec) else None
        self.optimiser = (
            Optimiser(self.aim.aimed, on_top, list(self.aim.lowest_db))
            if self.aim
            else Optimiser(spec, on_top)
        )
        self.method = spec.network.method
        self.search: Search | None = None
        self.other_meshes: list[Cascade] = []

    @cached_property
    def _best(self) -> Complex:
        """Locally best lossless excitations as [design, N, M], the best first."""
        return self._optimised(loads=0)

    def _optimised(self, loads: int) -> Complex:
        if self.aim is None or (self.method == "blass" and not loads):
            return best_excitations(self.optimiser, loads)
        found = np.array([polished(self.optimiser, self.aim.excitations), self.aim.excitations])
        return found[[self.optimiser.margin_db(found).argmax()]]

    def can_pass(self) -> bool:
        """False if no lossless network does, which is quicker to learn than the nearest design."""
        return self.method == "blass" or bool(self.optimiser.margin_db(self._best[0]) >= 0)

    def design(self) -> Synthesis:
        targets = self.spec.targets
        if targets is not None:
            return self._from_targets(targets)
        if self.spec.network.optimiser == "differential_evolution":
            return self._by_evolution()
        if self.method == "given":
            return self._from_given()
        if self.method == "blass":
            found = self._optimised(loads=len(self.spec.beams))[0]
            return self._explained(self._mesh(best_with_loads(self.optimiser, found)))
        best = self._best
        if self.spec.network.coupler_count is None:
            missed = self.optimiser.margin_db(best[0]) < 0
            if missed and not tops_of(self.spec):
                return self._explained(self._exact_mesh(with_one_miss(self.optimiser, best[0])))
            if missed:
                return self._explained(self._tidy_mesh(best))
            if is_one_pencil(self.spec):
                return self._finished(self._exact_mesh(best[0]))
        return self._searched(best) if self.method == "auto" else self._finished(self._tidy_mesh(best))

    def alternatives(self, first: Synthesis, more_couplers: bool) -> Iterator[Synthesis]:
        """`first`, then other cascades that do its job, each followed by its twin."""
        yield first
        if not first.passed:
            return
        for cascade in chain([first.cascade], self._rivals(first, more_couplers)):
            design = first if cascade is first.cascade else self._in_place_of(first, cascade)
            if design is not first:
                yield design
            free_lines = self.method in ("auto", "full") and shapes_the_beams(self.spec)
            if free_lines and not self.optimiser.real and (image := twin(self.spec, cascade)):
                yield self._in_place_of(first, image)

    def _rivals(self, first: Synthesis, more_couplers: bool) -> Iterator[Cascade]:
        others: Iterable[Cascade] = self.other_meshes
        if self.search is not None:
            count = len(first.built.couplers)
            last = mesh_size(*first.excitations.shape) if more_couplers else count
            others = varied_designs(self.search, range(count, last + 1))
        # Given excitations keep their phases, so another order of the beams needs other lines.
        likes = outlines if self.search or self.spec.inputs == 1 else lambda each: (topology(each),)
        seen = set(likes(first.cascade))
        for cascade in others:
            if likes(cascade)[0] not in seen:
                seen.update(likes(cascade))
                yield cascade

    def _in_place_of(self, first: Synthesis, cascade: Cascade) -> Synthesis:
        """Another cascade, with what was learnt on the way to the first."""
        own = set(self._finished(first.cascade).notes) | set(self._thin_margin(first))
        result = self._finished(cascade, *(note for note in first.notes if note not in own))
        result = replace(result, tradeoff=first.tradeoff)
        return result.noting(*self._thin_margin(result))

    def _mesh(self, excitations: Complex) -> Cascade:
        """The exact mesh of the spec's kind that makes the simplest board."""
        return ranked(self._meshes(excitations), self.c_range)[0]

    def _meshes(self, excitations: Complex) -> Iterator[Cascade]:
        elements, inputs = excitations.shape
        if self.method in ("nolen", "blass"):
            return iter([series_mesh(with_loads(excitations), elements, range(inputs))])
        return meshes(excitations, self.optimiser.rng)

    def _tidy_mesh(self, best: Complex) -> Cascade:
        if self.method == "nolen":  # its one shape is lopsided, so a twin takes other ratios
            best = np.concatenate([best, best[:, ::-1].conj()])
        margins = self.optimiser.margin_db(best)
        least = least_margin_db(margins[0])
        found = list(chain.from_iterable(map(self._meshes, best[margins >= least])))
        cascade = tidy(self.optimiser, found, self._mesh_freedom(), least, self.c_range)
        return replace(cascade, couplers=cascade.live_couplers())

    def _mesh_freedom(self) -> Freedom:
        return Freedom(-math.pi / 2, math.pi / 2, not self.optimiser.real, not self.optimiser.real)

    def _from_targets(self, targets: Complex) -> Synthesis:
        nearest = nearest_orthonormal(targets)
        moved = np.abs(nearest - targets).max()
        if self.method == "blass" and moved > 1e-3:
            return self._finished(self._mesh(targets))
        note = f"The targets were made exactly orthogonal, which moved no entry by more than {moved:.1g}."
        return self._finished(self._exact_mesh(nearest), *([note] if moved > 1e-6 else []))

    def _exact_mesh(self, excitations: Complex) -> Cascade:
        """The simplest mesh that gives these. Others that are as simple are kept as its rivals."""
        mesh, *others = ranked(self._meshes(excitations), self.c_range)
        built = len(buildable(mesh, self.c_range).couplers)
        self.other_meshes = [
            each for each in others[:_OTHER_MESHES] if len(buildable(each, self.c_range).couplers) <= built
        ]
        return mesh

    def _lowered(self, cascade: Cascade, freedom: Freedom) -> Cascade:
        """If the user's couplers cannot reach the lowest sidelobes, the lowest that they can reach."""
        if not (self.aim and self.aim.lowest_db) or self.optimiser.margin_db(cascade.excitations()) >= 0:
            return cascade
        family = Cascades([cascade], freedom)
        family, points, _ = self.optimiser.race(family, family.points(), EXPLORE[1:] + POLISH, "sidelobe_db")
        return family.at(points)[0]

    def _from_given(self) -> Synthesis:
        cascade, freedom = given_cascade(self.spec)
        if freedom is not None:
            cascade = optimise_given(self.optimiser, cascade, freedom)
            least = least_margin_db(self.optimiser.margin_db(cascade.excitations()).item())
            cascade = tidy(self.optimiser, [cascade], freedom, least, self.c_range)
            cascade = with_given_values(self.spec, self._lowered(cascade, freedom))
        result = self._finished(cascade)
        if result.passed:
            return result
        what = "these couplers" if freedom is None else "this cascade"
        return self._blaming(
            result, f"The mask can be met, but not with {what}: try topology: auto in their place."
        )

    def _by_evolution(self) -> Synthesis:
        from bfnflow.synthesis.evolution import paper_method  # SciPy's optimisers are slow to import

        if self.method == "given":
            cascade, freedom = given_cascade(self.spec)
            if freedom is not None:
                cascade = with_given_values(self.spec, paper_method(self.spec, cascade, freedom))
        else:
            family = Lossless(self.spec.array.elements, len(self.spec.beams), self.optimiser.real)
            generic = family(family.random(self.optimiser.rng, 1))[0][0]
            mesh = min(self._meshes(generic), key=lambda each: each.depth)
            cascade = paper_method(self.spec, mesh, self._mesh_freedom())
        result = self._finished(cascade)
        if result.passed:
            return result
        return self._blaming(
            result,
            "The mask can be met, but the paper's cost does not aim at its limits: use optimiser: minimax.",
        )

    def _searched(self, best: Complex) -> Synthesis:
        wanted, mesh = self.spec.network.coupler_count, self._tidy_mesh(best)
        start = buildable(mesh, self.c_range)
        search = self.search = Search(self.optimiser, start, self.c_range)
        search.seed(ranked(self._meshes(best[0]), self.c_range))
        count = search.find_fewest()
        if wanted is not None:
            count = min(wanted, search.most)
        search.improve(count)
        points = tradeoff(search, count, best[0])
        count = min(count, search.fewest) if wanted is None else search.best_count(count)
        free = not self.optimiser.real
        cascade = self._lowered(search.choice(count), Freedom(*angle_range(self.c_range), free, free))
        result = self._finished(cascade if count <= mesh_size(*best[0].shape) else mesh)
        result = replace(result, tradeoff=points)
        if not result.passed:
            enough = f"The mask can be met, but {search.fewest} couplers are the fewest found to do so."
            return self._blaming(result, enough)
        return result.noting(*self._thin_margin(result))

    def _thin_margin(self, result: Synthesis) -> Iterator[str]:
        """A note if the margin is thin and more couplers would widen it."""
        count = len(result.built.couplers)
        roomier = [
            each
            for each in result.tradeoff
            if each.couplers > count and each.margin_db >= 2 * _THIN_MARGIN_DB
        ]
        if (
            roomier
            and not self.aim
            and (margin := self.optimiser.margin_db(result.excitations).item()) < _THIN_MARGIN_DB
        ):
            yield (
                f"The margin is only {margin:.2f} dB, which a real board's errors may use up. "
                f"network.coupler_count: {roomier[0].couplers} gives up to {roomier[0].margin_db:.2f} dB."
            )

    def _blaming(self, result: Synthesis, choice: str) -> Synthesis:
        """Add why the mask is missed: the spec's own `choice` if another network meets it, else the cause."""
        best = self._best[0]
        if self.optimiser.margin_db(best) >= 0:
            return replace(result, reasons=(*result.reasons, choice))
        return replace(result, reasons=(*result.reasons, *self._impossible(best)))

    def _explained(self, nearest: Cascade) -> Synthesis:
        result = self._finished(nearest)
        if result.passed:
            return result
        return replace(result, reasons=(*self._impossible(result.excitations), *result.reasons))

    def _impossible(self, nearest: Complex) -> list[str]:
        kind = "Blass matrix" if self.method == "blass" else "lossless network"
        by = f"; the nearest misses by {-self.optimiser.margin_db(nearest).item():.3g} dB"
        return [
            f"No {kind} was found that meets the mask{by if tops_of(self.spec) else ''}.",
            *causes(self.optimiser),
            *reachable(self.optimiser, nearest),
        ]

    def _finished(self, cascade: Cascade, *notes: str) -> Synthesis:
        reasons = misses(self.spec, cascade.excitations())
        result = Synthesis(cascade, buildable(cascade, self.c_range), not reasons, tuple(reasons))
        return result.noting(*notes, *self._lowest_note(), *_notes(result, self.c_range))

    def _lowest_note(self) -> Iterator[str]:
        if self.aim and self.aim.lowest_db:
            found = (
                f"{each:z.1f} dB{' or less' * (each == FLOOR_DB)}" for each in self.aim.lowest_db.values()
            )
            levels = " and ".join(dict.fromkeys(found))
            yield (
                f"Where a beam has no sidelobe_db, the lowest sidelobes found for any network are "
                f"{levels}. Up to {WITHIN_DB:g} dB of that is spent on room in pointing and width, and on "
                "fewer couplers."
            )


def _notes(result: Synthesis, c_range: tuple[float, float]) -> Iterator[str]:
    """What the user would not expect from the list of couplers."""
    live, built = result.cascade.live_couplers(), len(result.built.couplers)
    if idle := len(result.cascade.couplers) - len(live):
        yield f"Couplers that are the identity, or that no beam reaches, become plain lines ({idle} here)."
    if any(each.lines[1] - each.lines[0] != 1 for each in live):
        yield f"The given couplers would need crossings, so the board has a planar equivalent of {built}."
    elif outside := sum(not c_range[0] <= each.c <= c_range[1] for each in live):
        yield (
            f"A branch-line coupler can have c from {c_range[0]:.2f} to {c_range[1]:.2f} here. The rotations "
            f"outside that range ({outside} of {len(live)}) each take more than one, which makes {built} "
            "couplers in all."
        )
    if max(result.load_loss_db) > 0:
        losses = ", ".join(f"{loss:.2f}" for loss in result.load_loss_db)
        yield f"The beams are not orthogonal, so loads take part of their power: {losses} dB."
    if unfed := [str(n) for n, row in enumerate(result.excitations, 1) if np.abs(row).max() < 1e-9]:
        yield f"No beam feeds element {', '.join(unfed)}."
