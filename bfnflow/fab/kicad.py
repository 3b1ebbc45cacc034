"""The board as a KiCad 6 file. Later releases should open it too, but have not been tried.

The microstrip is one footprint of custom pads, so it carries nets and no refill can change its shape.
"""

import json
from collections.abc import Iterator, Sequence
from itertools import pairwise

import shapely

from bfnflow.antenna.pin import FeedPin
from bfnflow.components.base import Point, Via
from bfnflow.fab.artwork import Artwork, Side
from bfnflow.fab.geometry import corners, disc, polygons, without_windows
from bfnflow.fab.lettering import PEN_MM
from bfnflow.layout.connectors import connector_for
from bfnflow.spec import Spec

_LAYERS = (
    '(layers (0 "F.Cu" signal) (31 "B.Cu" signal) (35 "F.Paste" user) (36 "B.SilkS" user) '
    '(37 "F.SilkS" user) (38 "B.Mask" user) (39 "F.Mask" user) (44 "Edge.Cuts" user) (49 "F.Fab" user))'
)
_GROUND = '(net 1 "GND")'
_NO_PART = "board_only exclude_from_pos_files exclude_from_bom"
_PAGE_MARGIN_MM = 20.0
_OVERLAP_MM = 0.02
_IGNORED_RULES = ("solder_mask_bridge", "lib_footprint_issues", "lib_footprint_mismatch")
"""The mask is open over the lines and their grounds on purpose, and the footprints are in no library."""
_PLOT = "(pcbplotparams (disableapertmacros true) (useauxorigin true))"
"""As aperture macros, the custom pads have more corners than some Gerber readers can draw."""


def project_text(spec: Spec) -> str:
    """The project file, which gives KiCad's rule check the fab profile."""
    fab = spec.fab
    space = fab.min_space_mm
    rules = {
        "min_clearance": space,
        "min_track_width": fab.min_width_mm,
        "min_through_hole_diameter": fab.drill_mm,
        "min_via_annular_width": fab.ring_mm,
        "min_via_diameter": fab.drill_mm,
        "min_hole_clearance": 0,
        "min_copper_edge_clearance": min(fab.edge_mm, fab.setback_mm),
    }
    severities = dict.fromkeys(_IGNORED_RULES, "ignore")
    project = {
        "meta": {"version": 1},
        "board": {"design_settings": {"meta": {"version": 2}, "rules": rules, "rule_severities": severities}},
        "net_settings": {"meta": {"version": 2}, "classes": [{"name": "Default", "clearance": space}]},
    }
    return json.dumps(project, indent=1) + "\n"


def board_text(spec: Spec, name: str, artwork: Artwork) -> str:
    """The .kicad_pcb file, with its drill origin at the Gerber origin. `name` must need no quoting."""
    return "\n  ".join(_Sheet(spec, artwork).items(name)) + "\n)\n"


class _Sheet:
    """The artwork on KiCad's page, where y runs downward."""

    def __init__(self, spec: Spec, artwork: Artwork) -> None:
        self.spec, self.artwork = spec, artwork
        self.origin = (-_PAGE_MARGIN_MM, artwork.outline.bounds[3] + _PAGE_MARGIN_MM)
        holes = shapely.MultiPoint([(hole.x_mm, hole.y_mm) for hole in (*artwork.vias, *artwork.holes)])
        pieces = polygons(artwork.top.copper)
        live = [piece for piece in pieces if not piece.intersects(holes)]
        self.live = {f'(net {k + 1} "RF{k}")': piece for k, piece in enumerate(live, 1)}
        self.grounded = [piece for piece in pieces if piece not in live]

    def items(self, name: str) -> Iterator[str]:
        artwork, (length, width) = self.artwork, self.artwork.size_mm
        yield "(kicad_pcb (version 20211014) (generator bfnflow)"
        yield f"(general (thickness {self.spec.substrate.height_mm + self.spec.substrate.copper_um / 500:g}))"
        yield f'(paper "User" {max(length + 60, 210):.0f} {max(width + 80, 148):.0f})'
        yield f'(title_block (title "{name}") (rev "{artwork.design_id}"))'
        yield _LAYERS
        origin = f"(aux_axis_origin {self._at((0, 0))})"
        yield f"(setup {self._stackup()} (pad_to_mask_clearance 0) {origin} {_PLOT})"
        yield from ('(net 0 "")', _GROUND, *self.live)
        yield from self._microstrip()
        yield from self._parts()
        for via in artwork.vias:
            size = f"(size {via.drill_mm + 2 * self.spec.fab.ring_mm:g}) (drill {via.drill_mm:g})"
            yield f'(via (at {self._at((via.x_mm, via.y_mm))}) {size} (layers "F.Cu" "B.Cu") (net 1))'
        yield from self._face(artwork.top, "F")
        yield from self._face(artwork.bottom, "B")
        yield from self._lines(list(artwork.outline.exterior.coords), "Edge.Cuts", 0.05)
        plane = max(polygons(artwork.bottom.copper), key=shapely.area)
        fills = (
            f'(filled_polygon (layer "B.Cu") {self._contour(each)})'
            for each in without_windows(plane, _OVERLAP_MM)
        )
        yield (
            '(zone (net 1) (net_name "GND") (layer "B.Cu") (hatch edge 0.5) (connect_pads yes (clearance 0))'
            " (min_thickness 0.05) (filled_areas_thickness no) (fill yes)"
            f" (polygon {self._contour(plane)}) {' '.join(fills)})"
        )

    def _stackup(self) -> str:
        substrate = self.spec.substrate
        copper = f'(type "copper") (thickness {substrate.copper_um / 1000:g})'
        return (
            f'(stackup (layer "F.Cu" {copper}) (layer "dielectric 1" (type "core")'
            f" (thickness {substrate.height_mm:g}) (epsilon_r {substrate.dk:g})"
            f' (loss_tangent {substrate.tan_delta:f})) (layer "B.Cu" {copper}))'
        )

    def _at(self, point: Point, origin: Point | None = None) -> str:
        x, y = origin or self.origin
        return f"{point[0] - x:.5f} {y - point[1]:.5f}"

    def _contour(self, piece: shapely.Polygon, origin: Point | None = None) -> str:
        return f"(pts {' '.join(f'(xy {self._at(point, origin)})' for point in corners(piece.exterior))})"

    def _lines(self, points: Sequence[Point], layer: str, width_mm: float) -> Iterator[str]:
        for start, end in pairwise(points):
            ends = f"(start {self._at(start)}) (end {self._at(end)})"
            yield f'(gr_line {ends} (layer "{layer}") (width {width_mm}))'

    def _face(self, side: Side, prefix: str) -> Iterator[str]:
        for piece in without_windows(side.openings, _OVERLAP_MM):
            yield f'(gr_poly {self._contour(piece)} (layer "{prefix}.Mask") (width 0) (fill solid))'
        for label in side.labels:
            for stroke in label.strokes.geoms:
                yield from self._lines(list(stroke.coords), f"{prefix}.SilkS", PEN_MM)

    def _footprint(self, reference: str, value: str, at: Point, kind: str, pads: list[str]) -> Iterator[str]:
        text = '(at 0 0) (layer "F.Fab") hide (effects (font (size 1 1) (thickness 0.15)))'
        yield f'(footprint "{value}" locked (layer "F.Cu") (at {self._at(at)}) (attr {kind})'
        yield f'  (fp_text reference "{reference}" {text}) (fp_text value "{value}" {text})'
        yield from (f"  {pad}" for pad in pads)
        yield ")"

    def _microstrip(self) -> Iterator[str]:
        pads: list[str] = []
        for net, whole in (*self.live.items(), *((_GROUND, piece) for piece in self.grounded)):
            for piece in without_windows(whole, _OVERLAP_MM):
                anchor = piece.representative_point().coords[0]
                pads.append(
                    f'(pad "{len(pads) + 1}" smd custom (at {self._at(anchor, (0, 0))}) (size 0.002 0.002)'
                    f' (layers "F.Cu") {net} (options (clearance outline) (anchor circle))'
                    f" (primitives (gr_poly {self._contour(piece, anchor)} (width 0) (fill yes))))"
                )
        return self._footprint("N1", "microstrip", (0, 0), _NO_PART, pads)

    def _pad(self, number: int, box: shapely.Polygon, origin: Point, layers: str) -> str:
        left, bottom, right, top = box.bounds
        net = next((net for net, piece in self.live.items() if piece.contains(box.centroid)), _GROUND)
        return (
            f'(pad "{number}" smd rect (at {self._at(box.centroid.coords[0], origin)})'
            f" (size {right - left:.5f} {top - bottom:.5f}) (layers {layers}) {net})"
        )

    def _hole(self, hole: Via, origin: Point) -> str:
        size = f"{hole.drill_mm + 2 * self.spec.fab.ring_mm:g}"
        return (
            f'(pad "2" thru_hole circle (at {self._at((hole.x_mm, hole.y_mm), origin)}) (size {size} {size})'
            f' (drill {hole.drill_mm:g}) (layers "*.Cu") {_GROUND})'
        )

    def _pin(self, hole: Via) -> str:
        """Its own clearance keeps the opening in the ground when that is filled again."""
        pin, net = (
            FeedPin.of(self.spec),
            next(net for net, piece in self.live.items() if piece.contains(disc(hole))),
        )
        gap_mm = (pin.clearance_mm - pin.pad_mm) / 2 - 0.002
        return (
            f'(pad "1" thru_hole circle (at 0 0) (size {pin.pad_mm:g} {pin.pad_mm:g}) {net}'
            f' (drill {hole.drill_mm:g}) (layers "*.Cu") (clearance {gap_mm:.3f}))'
        )

    def _parts(self) -> Iterator[str]:
        for reference, chip in self.artwork.chips.items():
            at = chip.centre_mm
            pads = [self._pad(k, pad, at, '"F.Cu" "F.Paste"') for k, pad in enumerate(chip.pads, 1)]
            value = f"{chip.ohm:g}R" if chip.is_resistor else f"{chip.pf:g}pF"
            yield from self._footprint(reference, f"{value}_{chip.package}", at, "smd", pads)
        footprint = connector_for(self.spec).footprint
        for reference, launch in self.artwork.launches.items():
            if launch.lands:
                at = (launch.pin.x_mm, launch.pin.y_mm)
                pads = [self._pad(2, land, at, '"F.Cu"') for land in launch.lands]
                pads += [self._hole(hole, at) for hole in launch.screws]
                yield from self._footprint(reference, footprint, at, "smd", pads)
        for number, hole in enumerate(self.artwork.pins, 1):
            yield from self._footprint(
                f"X{number}", "feed_pin", (hole.x_mm, hole.y_mm), "through_hole", [self._pin(hole)]
            )
        for number, hole in enumerate(self.artwork.mounts, 1):
            at = (hole.x_mm, hole.y_mm)
            yield from self._footprint(f"H{number}", "M3", at, _NO_PART, [self._hole(hole, at)])
