"""End-launch connectors, and the lands that they need on the board.

::

    edge
     |=====(O)====     ground land, with vias and, for a clamp, a screw hole
     |  o o o o o
     |---------------  feed: plain 50 Ω microstrip
     |  o o o o o
     |=====(O)====

Above 18 GHz, the lands close in on the feed towards the edge, where they meet the connector's small outer
conductor. They then have vias all over, or they would resonate as patches do. The feed tapers in that
throat, so that it keeps its impedance.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, repeat

import numpy as np
import shapely
from scipy.optimize import brentq

from bfnflow.components.base import Pin, Via
from bfnflow.components.part import Placement
from bfnflow.errors import DrawingError
from bfnflow.microstrip.line import LIGHT_MM_PER_NS, Medium, design_line
from bfnflow.spec import Spec

GAP_HEIGHTS = 3.0
"""The gap from feed to ground land, in substrate heights, where the connector leaves room for it.

Lands this far off lower the feed's impedance by about 0.6 % (benchmarks/launch_impedance.py).
"""
LEAST_GAP_HEIGHTS = 0.6
"""Lands any nearer would make the feed a coplanar line, which the models do not describe."""
THROAT_HEIGHTS = (1.0, 2.0)
"""Above SMA_GHZ, the gaps beside the first vias from the edge."""
_THROAT_DROP = 0.063
"""The share of a feed's impedance that lands one height away take. It falls as the square of the gap."""
_RAMP_MM = 0.05
_VIAS_PER_WAVELENGTH = 6
_WEB_MM = 0.5
"""Of laminate between two holes."""
SOLDER_HEIGHTS_MM = (0.7, 1.65)
"""The laminates that solder-on jacks are made for."""
SOLDER_DK = 5.0
"""Above this, a 50 Ω line may be narrower than the pin of a solder-on jack."""
SMA_GHZ = 18.0
"""The rating of an SMA jack. Above it, the jacks are 2.92 mm ones on the same footprint."""


@dataclass(frozen=True)
class Connector:
    """A footprint, and the room that it needs. Distances across it count from the feed's centre line."""

    kind: str
    style: str
    """Its description, with {} for the interface."""
    pitch_mm: float
    """Least distance between neighbouring connectors."""
    depth_mm: float
    """The feed runs straight and alone for this far from the board's edge."""
    width_mm: float
    """Across both ground lands."""
    land_mm: float = 0.0
    """How far the ground lands reach in from the edge; 0 where there are none."""
    contact_mm: float = 0.0
    """The lands must come at least this near to the centre line."""
    screw_mm: tuple[float, float, float] | None = None
    """Each screw hole's distance from the edge, its distance from the centre line, and its diameter."""
    setback_mm: float = 0.1
    """The feed's copper, and with it the reference plane, stops this far short of the edge."""
    interface: str = "SMA"

    @property
    def description(self) -> str:
        return self.style.format(self.interface)

    @property
    def footprint(self) -> str:
        """Its name in the bill of materials and in KiCad."""
        return f"{self.interface.replace(' ', '')}_{self.kind}"


CLAMP = Connector(
    kind="clamp",
    style="Clamp-on end-launch {} jack, 12.7 mm block",
    pitch_mm=14.0,
    depth_mm=6.0,
    width_mm=12.7,
    land_mm=5.4,
    contact_mm=3.5,
    screw_mm=(2.79, 9.53 / 2, 2.06),
)
SOLDER = Connector(
    kind="solder",
    style="Solder-on end-launch {} jack, 9.5 mm flange",
    pitch_mm=12.0,
    depth_mm=6.0,
    width_mm=10.9,
    land_mm=5.2,
    contact_mm=3.5,
)
BARE = Connector(kind="none", style="Bare line", pitch_mm=6.0, depth_mm=3.0, width_mm=0)


def highest_ghz(spec: Spec) -> float:
    """The frequency that the connectors and loads must be rated for."""
    return spec.band_ghz[1] if spec.band_ghz else spec.frequency_ghz


def connector_for(spec: Spec) -> Connector:
    """The connector that the spec asks for, or else the one that suits its substrate and frequency."""
    is_sma = highest_ghz(spec) <= SMA_GHZ
    thinnest, thickest = SOLDER_HEIGHTS_MM
    solders = is_sma and thinnest <= spec.substrate.height_mm <= thickest and spec.substrate.dk <= SOLDER_DK
    kinds = {"auto": SOLDER if solders else CLAMP} | {each.kind: each for each in (CLAMP, SOLDER, BARE)}
    return replace(
        kinds[spec.fab.connector], setback_mm=spec.fab.setback_mm, interface="SMA" if is_sma else "2.92 mm"
    )


def land_gap_mm(spec: Spec, feed_width_mm: float) -> float:
    """The gap between a feed and its ground lands."""
    height, fab = spec.substrate.height_mm, spec.fab
    etchable = fab.min_space_mm + 2 * fab.swell_mm
    connector = connector_for(spec)
    inner = connector.contact_mm
    if connector.screw_mm:
        inner = min(inner, connector.screw_mm[1] - connector.screw_mm[2] / 2 - fab.ring_mm - fab.shrink_mm)
    room = inner - feed_width_mm / 2
    if room < max(LEAST_GAP_HEIGHTS * height, etchable):
        raise DrawingError(
            f"connectors: a 50 Ω line on this substrate is {feed_width_mm:.2f} mm wide, too wide to pass "
            "between the grounds of a connector. Use a thinner laminate or a higher dk, or set "
            "fab.connector to none and draw a launch of your own"
        )
    return min(room, max(GAP_HEIGHTS * height, 0.4, etchable))


@dataclass(frozen=True)
class Launch:
    """A connector in its place on the board's edge."""

    pin: Pin
    body: shapely.Polygon
    """The part of the board that the connector covers."""
    lands: tuple[shapely.Polygon, ...]
    """Rectangles, which may overlap."""
    vias: tuple[Via, ...]
    screws: tuple[Via, ...]
    notches: tuple[shapely.Polygon, ...] = ()
    """What is taken off the two sides of the feed, to taper it."""


def with_launches(copper: Iterable[shapely.Geometry], launches: Sequence[Launch]) -> list[shapely.Geometry]:
    """These shapes with their feeds tapered, and then the lands."""
    if notches := [notch for each in launches for notch in each.notches]:
        copper = [each.difference(shapely.MultiPolygon(notches)) for each in copper]
    return [*copper, *(land for each in launches for land in each.lands)]


def launch_at(spec: Spec, pin: Pin) -> Launch:
    """The footprint whose feed ends at `pin`."""
    connector = connector_for(spec)
    at, setback_mm = Placement.facing(pin), connector.setback_mm

    def box(start: float, end: float, low: float, high: float) -> shapely.Polygon:
        return at.shape(shapely.box(start - setback_mm, min(low, high), end - setback_mm, max(low, high)))

    def mirrored(holes: list[tuple[float, float, float]]) -> tuple[Via, ...]:
        return tuple(
            at.via(Via(along - setback_mm, side * across, drill))
            for side in (1, -1)
            for along, across, drill in holes
        )

    if not connector.land_mm:
        return Launch(pin, box(0, connector.depth_mm, -pin.width_mm, pin.width_mm), (), (), ())
    _check_setback(spec, connector)
    inner, outer = pin.width_mm / 2 + land_gap_mm(spec, pin.width_mm), connector.width_mm / 2
    places_mm, throat_mm = _places_mm(spec, connector), _throat_mm(spec, pin.width_mm)
    lands = [(connector.land_mm, inner, outer)]
    lands += [
        (along + _inset_mm(spec), edge, outer) for along, edge in zip(places_mm, throat_mm, strict=False)
    ]
    return Launch(
        pin,
        body=box(0, connector.land_mm, -outer, outer),
        lands=tuple(box(setback_mm, end, s * near, s * far) for end, near, far in lands for s in (1, -1)),
        vias=mirrored(_stitches(spec, connector, inner, throat_mm)),
        screws=mirrored([connector.screw_mm] if connector.screw_mm else []),
        notches=tuple(
            map(at.shape, _notches(spec, pin.width_mm, [end - setback_mm for end, *_ in lands[1:]]))
        ),
    )


def _throat_mm(spec: Spec, feed_width_mm: float) -> list[float]:
    """From the centre line to the steps of a land that are nearer than the rest of it."""
    if highest_ghz(spec) <= SMA_GHZ:
        return []
    etchable_mm = spec.fab.min_space_mm + 2 * spec.fab.swell_mm
    gaps_mm = (max(heights * spec.substrate.height_mm, 1.2 * etchable_mm) for heights in THROAT_HEIGHTS)
    return [
        feed_width_mm / 2 + gap for gap in gaps_mm if gap < land_gap_mm(spec, feed_width_mm) - etchable_mm
    ]


def _tapered_width_mm(spec: Spec, feed_width_mm: float) -> float:
    """The width that has the feed's impedance where the lands are nearest."""
    medium, land_mm = Medium.of(spec.substrate, spec.frequency_ghz), _throat_mm(spec, feed_width_mm)[0]

    def surplus_ohm(width_mm: float) -> float:
        drop = _THROAT_DROP * (medium.height_mm / (land_mm - width_mm / 2)) ** 2
        return float(
            design_line(medium, width_mm).z0_ohm * (1 - drop) - design_line(medium, feed_width_mm).z0_ohm
        )

    found_mm = round(brentq(surplus_ohm, feed_width_mm / 2, feed_width_mm), 3)
    return min(feed_width_mm, max(found_mm, spec.fab.min_width_mm + 0.003))


def _notches(spec: Spec, feed_width_mm: float, steps_mm: list[float]) -> list[shapely.Polygon]:
    """For a feed along +x. It is narrowest up to the end of the first step, and plain after the last.

    Its very end stays plain too, so that the reference plane lies on a 50 Ω line.
    """
    if not steps_mm:
        return []
    full, narrow = feed_width_mm / 2, _tapered_width_mm(spec, feed_width_mm) / 2
    toe_mm = spec.fab.min_width_mm + 0.01
    neck_mm = max(steps_mm[0], toe_mm + 2 * _RAMP_MM)
    end_mm = max(steps_mm[-1], 2 * neck_mm)
    edge = [(toe_mm, full), (toe_mm + _RAMP_MM, narrow), (neck_mm, narrow), (end_mm, full)]
    beside = [(end_mm, full + 0.01), (toe_mm, full + 0.01)]
    return [shapely.Polygon([(x, side * y) for x, y in edge + beside]) for side in (1, -1)]


def _check_setback(spec: Spec, connector: Connector) -> None:
    if connector.screw_mm:
        along, _, diameter = connector.screw_mm
        most_mm = along - diameter / 2 - spec.fab.ring_mm
        if connector.setback_mm > most_mm:
            raise DrawingError(
                f"fab.edge_mm: copper that stops {connector.setback_mm:g} mm from the edge leaves no ring "
                f"round the connectors' screw holes. Set fab.launch_edge_mm to {most_mm:.2f} or less, if "
                "your fab allows that, or choose another fab.connector"
            )


def _inset_mm(spec: Spec) -> float:
    """From a land's edge to a via's centre."""
    return spec.fab.drill_mm / 2 + spec.fab.ring_mm + 0.05


def _places_mm(spec: Spec, connector: Connector, step_mm: float = 0.0) -> list[float]:
    """How far a row's vias lie from the board's edge: this far apart, or as near as they may be."""
    first = max(connector.setback_mm, spec.fab.edge_mm) + _inset_mm(spec)
    last = connector.land_mm - _inset_mm(spec)
    count = int((last - first) / max(step_mm, spec.fab.drill_mm + _WEB_MM)) + 1
    return np.linspace(first, last, count).round(3).tolist()


def _stitches(
    spec: Spec, connector: Connector, inner_mm: float, throat_mm: list[float]
) -> list[tuple[float, float, float]]:
    """A land's vias, as (from the edge, from the centre line, drill). Two rows follow its inner edge."""
    drill_mm, inset_mm, outer_mm = (
        spec.fab.drill_mm,
        _inset_mm(spec),
        connector.width_mm / 2 - _inset_mm(spec),
    )
    step_mm, edges_mm = drill_mm + _WEB_MM, chain(throat_mm, repeat(inner_mm))
    row = list(zip(_places_mm(spec, connector), edges_mm, strict=False))
    places = [(along, edge + inset_mm) for along, edge in row]
    places += [(along, inner_mm + inset_mm + step_mm) for along, _ in row]
    if highest_ghz(spec) > SMA_GHZ:
        wavelength_mm = LIGHT_MM_PER_NS / highest_ghz(spec) / math.sqrt(spec.substrate.dk)
        pitch_mm, start_mm = max(step_mm, wavelength_mm / _VIAS_PER_WAVELENGTH), inner_mm + inset_mm + step_mm
        rows_mm = np.linspace(start_mm, outer_mm, max(1, int((outer_mm - start_mm) / pitch_mm) + 1))[1:]
        places += [
            (along, across)
            for across in rows_mm.round(3).tolist()
            for along in _places_mm(spec, connector, pitch_mm)
        ]
    holes = [(along, across, drill_mm) for along, across in places if across <= outer_mm + 1e-3]
    if connector.screw_mm is None:
        return holes
    x, y, diameter = connector.screw_mm
    return [
        hole for hole in holes if np.hypot(hole[0] - x, hole[1] - y) >= (diameter + hole[2]) / 2 + _WEB_MM
    ]


def element_offsets_mm(spec: Spec, port_pitch_mm: float) -> list[float]:
    """Each element's distance from the first."""
    positions_mm = spec.array.positions(spec.frequency_ghz) * LIGHT_MM_PER_NS / spec.frequency_ghz
    if (gaps_mm := np.diff(positions_mm)).size and gaps_mm.min() < port_pitch_mm and not spec.antenna:
        raise DrawingError(
            f"layout.output_pitch: elements {gaps_mm.argmin() + 1} and {gaps_mm.argmin() + 2} are "
            f"{gaps_mm.min():.1f} mm apart, and the connectors need {port_pitch_mm:g} mm. "
            "Use output_pitch: connector, with cables of equal length."
        )
    return [float(each - positions_mm[0]) for each in positions_mm]
