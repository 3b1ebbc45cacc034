"""How fine the mesh is."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from bfnflow.microstrip.line import LIGHT_MM_PER_NS, Medium, design_line, feed_width_mm


class Order(IntEnum):
    """The polynomial order of a layer of cells."""

    LOWEST = 0
    """First order: for air that holds a thousandth of the energy."""
    THIN = 1
    """Second order in the plane and first order through the layer."""
    FULL = 2
    """Second order."""


@dataclass(frozen=True)
class Grading:
    """Sizes of the cells, in millimetres."""

    inside_mm: tuple[float, ...]
    """Distances from the copper's edge of the contours that follow it, inside the copper."""
    outside_mm: tuple[float, ...]
    """The same outside the copper."""
    far_mm: tuple[float, ...]
    """Distances of the coarse contours beyond. The last is the absorbing wall."""
    corner_mm: tuple[float, ...]
    """Distances of the nodes beside a corner."""
    longest_mm: float
    """The longest cell along an edge."""
    widest_mm: float
    """The longest cell far from the copper."""
    lead_mm: float
    """From a pin to the port that drives it."""
    levels_mm: tuple[float, ...]
    """Heights of the mesh's planes, from the ground plane to the absorbing roof."""
    orders: tuple[Order, ...]
    """The order of each layer between them."""
    exact_factor: bool = False
    """Whether the complex equations are factorised, and not their real stand-in. See `Equations`."""


@dataclass(frozen=True)
class _Recipe:
    """Sizes in substrate heights."""

    inside: tuple[float, ...]
    outside: tuple[float, ...]
    corner: tuple[float, ...]
    below: tuple[float, ...]
    """Planes under the copper."""
    above: tuple[float, ...]
    """Planes over the copper, up to which the cells are of second order."""
    beside_copper: Order
    """The order of the copper's layer and of its two neighbours."""
    cells_per_wavelength: float
    growth: float
    """From one far contour to the next."""


RECIPES = {
    "coarse": _Recipe((0.2, 1.1), (0.2, 1.6), (1.5,), (0.13,), (0.3, 4.5), Order.THIN, 10, 6.5),
    "normal": _Recipe((0.16, 1.1), (0.16, 0.9, 3), (1.2,), (0.13,), (0.3, 4.5), Order.THIN, 12, 5),
    "fine": _Recipe((0.1, 0.8), (0.1, 0.7, 2.8), (0.8, 4), (0.1,), (0.2, 1.6, 10), Order.FULL, 16, 5),
    "finest": _Recipe(
        (0.04, 0.3, 1.5),
        (0.04, 0.25, 1, 3),
        (0.5, 2.5),
        (0.3, 0.05),
        (0.06, 0.45, 2.3, 11),
        Order.FULL,
        20,
        3.5,
    ),
}
WALL_WAVELENGTHS = 0.19
"""The absorbing wall stands this far off. Much nearer, it would draw power from the lines' near field."""
WALL_HEIGHTS = 20
LEAD_HEIGHTS = 6
LEAD_WAVELENGTHS = 1 / 6
"""In the dielectric. Neighbouring leads couple, and the calibration leaves that in the result."""
AIR_GROWTH = 2.0
THICK_WAVELENGTHS = 0.03
"""The laminate's height in the dielectric, above which each mesh gives way to the next finer one."""


def _ladder(start: float, stop: float, growth: float) -> tuple[float, ...]:
    """From past `start` to `stop`, in equal ratios of at most `growth`."""
    steps = math.ceil(math.log(stop / start) / math.log(growth))
    return tuple(np.geomspace(start, stop, steps + 1)[1:].tolist())


def _dielectric_wave_mm(medium: Medium) -> float:
    return LIGHT_MM_PER_NS / medium.design_ghz / math.sqrt(medium.dk)


def _radiates(medium: Medium) -> bool:
    return medium.height_mm > THICK_WAVELENGTHS * _dielectric_wave_mm(medium)


def mesh_for(medium: Medium, asked: str) -> str:
    """Cells grow with the laminate's height. On a thick one, `normal` leaves 0.02 in a coupler's S."""
    return {"coarse": "normal", "normal": "fine"}.get(asked, asked) if _radiates(medium) else asked


def grading_for(medium: Medium, mesh: str = "normal") -> Grading:
    """Cell sizes for a laminate at its design frequency. `mesh` names one of `RECIPES`."""
    recipe, height = RECIPES[mesh], medium.height_mm
    top = height + medium.copper_mm
    free_mm = LIGHT_MM_PER_NS / medium.design_ghz
    longest = float(design_line(medium, feed_width_mm(medium)).wavelength_mm) / recipe.cells_per_wavelength
    wall = max(WALL_WAVELENGTHS * free_mm, WALL_HEIGHTS * height)

    def scaled(sizes: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(each * height for each in sizes)

    corner = scaled(recipe.corner)
    near = (*(height - each for each in scaled(recipe.below)), height, top)
    above, far_above = scaled(recipe.above), _ladder(recipe.above[-1] * height, wall, AIR_GROWTH)
    copper = Order.FULL if medium.copper_mm > 0.3 * height else recipe.beside_copper
    return Grading(
        inside_mm=scaled(recipe.inside),
        outside_mm=scaled(recipe.outside),
        far_mm=_ladder(recipe.outside[-1] * height, wall, recipe.growth),
        corner_mm=(*corner, *_ladder(corner[-1], max(longest, corner[-1]), 16)[:-1]),
        longest_mm=longest,
        widest_mm=free_mm / 4,
        lead_mm=round(min(LEAD_HEIGHTS * height, LEAD_WAVELENGTHS * _dielectric_wave_mm(medium)), 3),
        levels_mm=(0.0, *near, *(top + each for each in (*above, *far_above))),
        orders=(
            *[Order.FULL] * len(recipe.below),
            *(recipe.beside_copper, copper, recipe.beside_copper),
            *[Order.FULL] * (len(above) - 1),
            *[Order.LOWEST] * len(far_above),
        ),
        exact_factor=_radiates(medium),
    )
