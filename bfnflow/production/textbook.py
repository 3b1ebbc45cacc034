"""The networks that can be drawn for some excitations, and the kits that each can be built from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from bfnflow.arrays import Complex
from bfnflow.components.ladder_coupler import Build
from bfnflow.components.wilkinson_sizing import most_ratio
from bfnflow.layout.kit import PLAIN, Kit, is_thick, narrowest_range
from bfnflow.layout.netlist import Netlist
from bfnflow.layout.textbook import (
    crossed_netlist,
    delay_choices_deg,
    mesh_netlist,
    square_netlist,
    tree_netlist,
)
from bfnflow.microstrip.line import Medium
from bfnflow.production.drawn import Design, drafted
from bfnflow.spec import Spec
from bfnflow.synthesis.butterfly import butterfly
from bfnflow.synthesis.cascade import Cascade
from bfnflow.synthesis.result import Synthesis
from bfnflow.synthesis.tree import trees

Kits = Mapping[Kit, float]
"""The smallest first, each with about the share of band that it holds."""
_TWO, _TWO_MATCHED, _THREE_MATCHED = Build(2), Build(2, transformers=True), Build(3, transformers=True)
_SQUARE: Kits = {
    PLAIN: 0.06,
    Kit(_TWO): 0.16,
    Kit(_TWO_MATCHED): 0.22,
    Kit(_TWO_MATCHED, shifters=True): 0.34,
    Kit(_THREE_MATCHED, shifters=True): 0.42,
}
_CROSSED: Kits = {
    PLAIN: 0.05,
    Kit(_TWO): 0.12,
    Kit(_TWO, wide=True): 0.16,
    Kit(_TWO, wide=True, shifters=True): 0.2,
    Kit(_TWO_MATCHED, wide=True, shifters=True): 0.26,
}
_MESH: Kits = {
    PLAIN: 0.05,
    Kit(_TWO): 0.14,
    Kit(_TWO_MATCHED): 0.2,
    Kit(_TWO_MATCHED, shifters=True): 0.26,
}
_TREE: Kits = {PLAIN: 0.2, Kit(wide=True): 0.4, Kit(_TWO_MATCHED, wide=True): 0.4}
_THICK_TREE: Kits = {Kit(_TWO): 0.2, Kit(_TWO_MATCHED, wide=True): 0.4}


class _Fixed(Design):
    """Its board stays near the ideal network, as no cascade can be read back from it."""

    @property
    def is_free(self) -> bool:
        return False


@dataclass(frozen=True)
class Textbook:
    """A network that is yet to be drawn."""

    title: str
    cascade: Cascade
    netlist: Callable[[Spec, Kit], Netlist]
    kits: Kits

    def drawn(self, spec: Spec, mesh: Synthesis, kit: Kit = PLAIN) -> Design:
        """In place of `mesh`, whose trade-off and notes on single couplers do not hold for it."""
        notes = tuple(
            note for note in mesh.notes if "coupler" not in note.lower() and "ring" not in note.split()
        )
        synthesis = replace(mesh, cascade=self.cascade, built=self.cascade, tradeoff=(), notes=notes)
        return _Fixed(
            spec, synthesis, drafted(spec, self.netlist(spec, kit), synthesis.excitations, kit), kit=kit
        )


def _suited(spec: Spec, kits: Kits) -> Kits:
    thick = is_thick(spec)
    return {kit: share for kit, share in kits.items() if kit.ladder or not thick}


def mesh_kits(spec: Spec) -> Kits:
    return _suited(spec, _MESH)


def mesh_of(spec: Spec, cascade: Cascade, kit: Kit) -> Textbook:
    """Couplers on neighbouring lines. Its title suits this kit."""
    count, noun = len(cascade.couplers), "coupler" if kit.ladder else "branch-line coupler"
    title = f"a mesh of {count} {noun}s" if count > 1 else f"one {noun}"
    return Textbook(title, cascade, partial(mesh_netlist, cascade=cascade), mesh_kits(spec))


def textbooks(spec: Spec, excitations: Complex) -> Iterator[Textbook]:
    """The textbook networks that give these excitations."""
    if excitations.shape[1] == 1 and spec.network.topology != "butler":
        yield from _trees(spec, excitations[:, 0])
        return
    if len(excitations) >= 4 and (found := butterfly(excitations)):
        cascade, entering = found
        title = f"a Butler matrix of {len(cascade.couplers)} equal couplers"
        if len(excitations) == 4 and spec.layout.output_pitch == "connector":
            yield Textbook(
                f"{title} in a square",
                cascade,
                partial(square_netlist, cascade=cascade),
                _suited(spec, _SQUARE),
            )
        netlist = partial(crossed_netlist, cascade=cascade, entering=entering)
        yield Textbook(f"{title} with crossovers", cascade, netlist, _suited(spec, _CROSSED))


def _trees(spec: Spec, weights: Complex) -> Iterator[Textbook]:
    easy_ratio = most_ratio(Medium.of(spec.substrate, spec.frequency_ghz), spec.fab.min_width_mm)
    most_c, kits = narrowest_range(spec)[1], _THICK_TREE if is_thick(spec) else _TREE
    for cascade in trees(weights, easy_ratio, max(1.0, easy_ratio, most_c**2 / (1 - most_c**2))):
        count, depth = len(cascade.couplers), cascade.depth
        title = f"a tree of {count} dividers in {depth} levels" if count > 1 else "one divider"
        for phases_deg, how in zip(delay_choices_deg(cascade), ("", " with true time delays"), strict=False):
            yield Textbook(
                title + how, cascade, partial(tree_netlist, cascade=cascade, phases_deg=phases_deg), kits
            )
