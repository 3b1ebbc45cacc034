"""What every kind of part provides. The other stages know parts through this alone.

A component has no name and no place. It is drawn in its own coordinates, in millimetres, and every pin is the
square end of a 50 Ω line, so that the board may be cut there.
"""

import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np
import shapely
from scipy.optimize import least_squares

from bfnflow.arrays import Complex, Real
from bfnflow.microstrip.elements import Conditions, extended
from bfnflow.microstrip.line import Medium

Point = tuple[float, float]
GRID_MM = 1e-6
Kind = TypeVar("Kind", bound="Component")


@dataclass(frozen=True)
class Pin:
    """The end of a 50 Ω line. `direction_deg` points out of the part, anticlockwise from +x."""

    x_mm: float
    y_mm: float
    width_mm: float
    direction_deg: float

    @property
    def point(self) -> complex:
        return complex(self.x_mm, self.y_mm)

    @property
    def heading(self) -> complex:
        return unit(self.direction_deg)


@dataclass(frozen=True)
class Via:
    """A plated hole to the ground plane."""

    x_mm: float
    y_mm: float
    drill_mm: float


@dataclass(frozen=True)
class Chip:
    """A resistor or a capacitor that is soldered across the gap between two pads."""

    package: str
    pads: tuple[shapely.Polygon, shapely.Polygon]
    """Rectangles on the part's copper, with their sides along x and y."""
    body: shapely.Polygon
    """The rectangle between the pads that carries its current."""
    ohm: float = math.inf
    pf: float = 0.0
    """In parallel with the resistance."""

    @property
    def centre_mm(self) -> Point:
        return self.body.centroid.coords[0]

    @property
    def along_x(self) -> bool:
        first, second = (pad.centroid for pad in self.pads)
        return abs(second.x - first.x) > abs(second.y - first.y)

    @property
    def is_resistor(self) -> bool:
        return math.isfinite(self.ohm)


@dataclass(frozen=True)
class Conductor:
    """One piece of a part's copper as it is meant to be. The fab checks hold the exported files to this."""

    pins: tuple[int, ...]
    pads_mm: tuple[Point, ...] = ()
    """Further points that lie on it."""
    windows_mm: tuple[Point, ...] = ()
    """A point inside each loop that it closes."""
    grounded: bool = False


@dataclass(frozen=True)
class Parameter:
    """A field of a component that trimming may move. Steps in a length are logarithmic."""

    name: str
    label: str
    """Words for a report."""
    step: float
    """A step that changes the S-parameters by a few hundredths."""
    scatter: float
    """How far a healthy part may seem to lie from its model, as a standard deviation."""
    for_band: bool = False
    """Whether it is moved only when a board is designed for a band."""
    anchor: float = 0.0
    """Its weight in a combination of steps that trimming holds still, as no S-parameter would fix it."""

    @property
    def is_length(self) -> bool:
        return self.name.endswith("_mm")

    def moved(self, value: float, step: float) -> float:
        return value * math.exp(step) if self.is_length else value + step

    def step_between(self, value: float, other: float) -> float:
        return math.log(other / value) if self.is_length else other - value


class Component(ABC):
    """The base of every kind of part. A kind is a frozen dataclass whose fields are its dimensions."""

    kind: ClassVar[str]
    """Its name in board.json."""
    title: ClassVar[str]
    """Its name in a sentence."""
    inputs: ClassVar[int] = 1
    """How many of its pins, from the first, take the signal in. The others hand it on."""
    splits: ClassVar[bool] = False
    """Whether it performs one of the cascade's rotations, as a coupler or a divider does."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}  # a stored part is never read in part

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Most kinds set this once, for the class."""
        return ()

    def _present(self, parameters: Sequence[Parameter]) -> tuple[Parameter, ...]:
        """Those that it has, for a kind whose smaller forms leave some dimensions at 0."""
        return tuple(each for each in parameters if getattr(self, each.name))

    @property
    def family(self) -> str:
        """Its name in the plural, with what sets it apart from a narrower or a wider form of itself."""
        return f"{self.title}s"

    @abstractmethod
    def pins(self) -> tuple[Pin, ...]: ...

    @abstractmethod
    def copper(self) -> shapely.Geometry: ...

    @abstractmethod
    def response(self, conditions: Conditions) -> Complex:
        """The circuit model: S[..., pin, pin] in 50 Ω."""

    def chips(self) -> tuple[Chip, ...]:
        return ()

    def vias(self) -> tuple[Via, ...]:
        return ()

    def conductors(self) -> tuple[Conductor, ...]:
        """By default, one piece of copper joins all the pins."""
        return (
            Conductor(
                tuple(range(len(self.pins()))),
            ),
        )

    def bounds(self, medium: Medium, min_width_mm: float) -> dict[str, tuple[float, float]]:
        """The least and the greatest value of each parameter, for a laminate and a fab's narrowest trace."""
        return {}

    def widths_mm(self) -> tuple[float, ...]:
        """The widths of its lines. Lines whose widths are known beforehand are worked out faster."""
        return tuple({pin.width_mm for pin in self.pins()})

    def facts(self, medium: Medium) -> dict[str, str]:
        """Its row in the report, by heading. A kind with no facts gets no table."""
        return {
            f"{each.label.capitalize()}{' (mm)' * each.is_length}": f"{getattr(self, each.name):.3f}"
            for each in self.parameters
        }


def kinds() -> dict[str, type[Component]]:
    """The kinds in this folder, and any others that have been imported, by the name in board.json."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
    found: list[Any] = Component.__subclasses__()
    for each in found:
        found += each.__subclasses__()
    return {each.kind: each for each in found if "kind" in vars(each)}


def room(component: Component, medium: Medium, min_width_mm: float) -> tuple[Real, Real]:
    """The steps that take each parameter to its least and to its greatest value."""
    bounds = component.bounds(medium, min_width_mm)
    steps = [
        [each.step_between(getattr(component, each.name), bound) for bound in bounds[each.name]]
        for each in component.parameters
    ]
    low, high = np.reshape(steps, (-1, 2)).T
    return low, high


def moved(component: Kind, steps: Sequence[float] | Real) -> Kind:
    """The component after a step in each of its parameters."""
    changes = {
        each.name: each.moved(getattr(component, each.name), float(step))
        for each, step in zip(component.parameters, steps, strict=True)
        if step
    }
    return replace(component, **changes) if changes else component  # type: ignore[type-var]


def best_fit(
    plain: Kind, errors: Callable[[Kind], Real], pull: float, medium: Medium, min_width_mm: float
) -> Kind:
    """The component of least squared errors within its bounds. `pull` weighs each step from `plain`.

    It is rounded to the micrometre, so that trimming starts from the same board on every processor.
    """
    low, high = room(plain, medium, min_width_mm)
    best = least_squares(
        lambda steps: np.concatenate([errors(moved(plain, steps)), pull * steps]),
        np.clip(np.zeros(len(low)), low + 1e-3, high - 1e-3),
        jac="3-point",
        bounds=(low, high),
        xtol=1e-4,
        ftol=1e-4,
    )
    found = moved(plain, best.x)
    rounded = {each.name: round(getattr(found, each.name), 3) for each in found.parameters}
    return replace(found, **rounded)  # type: ignore[type-var]


def response_in_place(changed: Component, original: Component, conditions: Conditions) -> Complex:
    """The S-matrix of a changed component, with each pin's line drawn out or back to the original's pin."""
    pins = original.pins()
    lengths_mm = [
        ((old.point - new.point) / old.heading).real for old, new in zip(pins, changed.pins(), strict=True)
    ]
    return extended(changed.response(conditions), conditions.line(pins[0].width_mm), np.array(lengths_mm))


def unit(direction_deg: float) -> complex:
    """The direction as a complex number, which is exact for multiples of 90°."""
    turned = np.exp(1j * math.radians(direction_deg))
    return complex(turned.round() if direction_deg % 90 == 0 else turned)
