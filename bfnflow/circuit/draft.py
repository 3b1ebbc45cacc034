"""A board in the making, and the few numbers that trimming may change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.evaluate import NOMINAL, Variation, part_responses
from bfnflow.layout.board import Board
from bfnflow.layout.floor import Floor
from bfnflow.layout.phasing import settle
from bfnflow.layout.place import place
from bfnflow.layout.wiring import ring_name
from bfnflow.microstrip.coupler import buildable_range
from bfnflow.microstrip.dimensions import RingSize
from bfnflow.microstrip.line import design_line
from bfnflow.microstrip.ring import tune_ring

_SPARE_RAD = math.radians(1.5)
"""How far pre-distortion may take a ring past the range that synthesis is given."""


@dataclass(frozen=True)
class Draft:
    """Each ring's rotation in radians and its size, and the extra length of each phased wire."""

    floor: Floor
    splits: tuple[float, ...]
    sizes: tuple[RingSize, ...]
    extras_mm: Mapping[str, float]
    corrections: Mapping[str, Complex] = field(default_factory=dict)
    """What a field solver adds to each part's S-matrix. A link's is relative to its transmission."""

    @cached_property
    def board(self) -> Board:
        return place(self.floor, self.sizes, self.extras_mm)

    @property
    def beta(self) -> float:
        """Radians per mm of 50 Ω line."""
        return float(design_line(self.floor.pen.medium, self.floor.pen.width_mm).gamma_per_mm.imag)

    @cached_property
    def split_limits(self) -> tuple[float, float]:
        least_c, greatest_c = buildable_range(self.floor.spec)
        return math.acos(greatest_c) - _SPARE_RAD, math.acos(least_c) + _SPARE_RAD

    def responses(self, f_ghz: ArrayLike, variation: Variation = NOMINAL) -> dict[str, Complex]:
        responses = part_responses(self.board, f_ghz, variation)
        for name, correction in self.corrections.items():
            scale = responses[name][..., 1:, :1] if correction.shape == (2, 2) else 1
            responses[name] = responses[name] + correction * scale
        return responses

    def tuned_size(self, ring: int, split: float, slant_rad: float) -> RingSize:
        floor, size = self.floor, self.sizes[ring]
        return tune_ring(
            floor.pen.medium,
            size,
            split=split,
            slant_rad=slant_rad,
            feed_mm=floor.pen.width_mm,
            length_mm=floor.ring_length_mm(size),
            min_width_mm=floor.spec.fab.min_width_mm + 0.002,
            correction=self.corrections.get(ring_name(ring), 0.0),
        )

    def retuned(self) -> Self:
        """With every ring matched afresh."""
        aims = enumerate(zip(self.splits, self.sizes, strict=True))
        sizes = tuple(self.tuned_size(ring, split, size.slant_rad) for ring, (split, size) in aims)
        return self._with(self.splits, sizes, self.extras_mm)

    def stepped(self, split_steps: Real, wire_steps_rad: Real, slant_steps: Real | None = None) -> Self:
        """With the rings turned and leant further, and the phased wires lengthened, by these angles."""
        splits, sizes = list(self.splits), list(self.sizes)
        leans = np.zeros(len(sizes)) if slant_steps is None else slant_steps
        for ring, (turn, lean) in enumerate(zip(split_steps.tolist(), leans.tolist(), strict=True)):
            if max(abs(turn), abs(lean)) > 2e-5:
                splits[ring] += turn
                sizes[ring] = self.tuned_size(ring, splits[ring], sizes[ring].slant_rad + lean)
        lengths = zip(self.extras_mm.items(), wire_steps_rad.tolist(), strict=True)
        extras = {name: extra + step / self.beta for (name, extra), step in lengths}
        return self._with(tuple(splits), tuple(sizes), extras)

    def _with(
        self, splits: tuple[float, ...], sizes: tuple[RingSize, ...], extras_mm: Mapping[str, float]
    ) -> Self:
        settled = settle(self.floor.wiring, extras_mm, self.floor.least_extras_mm(sizes))
        return replace(self, splits=splits, sizes=sizes, extras_mm=settled)
