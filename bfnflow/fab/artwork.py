"""Dress a network as a whole board: connectors, ground, holes, mask, silk and coupon."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import shapely

from bfnflow.antenna.assembly import element_places, second_board, with_elements
from bfnflow.antenna.row import row_of
from bfnflow.components.base import Chip, Via
from bfnflow.components.part import Part, Placement
from bfnflow.errors import DrawingError
from bfnflow.fab.antenna_outline import antenna_frame
from bfnflow.fab.coupon import Coupon, coupon_for
from bfnflow.fab.geometry import disc, grown, merged
from bfnflow.fab.identity import design_id
from bfnflow.fab.lettering import Caption, Label, one_line, place_labels
from bfnflow.fab.outline import MOUNT_RING_MM, Frame, frame_around
from bfnflow.layout.board import Board
from bfnflow.layout.connectors import Launch, connector_for, launch_at, with_launches
from bfnflow.microstrip.line import Medium, feed_width_mm
from bfnflow.spec import Spec

_MASK_WEB_MM = 0.5
"""Narrower strips of solder mask are removed, as they would flake off."""
_MASK_SWELL_MM = 0.1
_TAB_MM = 15.0
"""A board with no room for its design ID grows by this much."""


@dataclass(frozen=True)
class Side:
    """One face of the board, seen from the top."""

    copper: shapely.Geometry
    """As plotted: on the top, this includes the etch compensation."""
    openings: shapely.Geometry
    """Where there is no solder mask."""
    labels: tuple[Label, ...]


@dataclass(frozen=True)
class Artwork:
    """Everything on the board, in the network's coordinates and in millimetres."""

    outline: shapely.Polygon
    top: Side
    bottom: Side
    finished: shapely.Geometry
    """The top copper after etching: the copper that the models describe."""
    vias: tuple[Via, ...]
    holes: tuple[Via, ...]
    """Plated holes for screws: the mounting holes, then those of the connectors."""
    mounts: tuple[Via, ...]
    launches: dict[str, Launch]
    """By designator. J1 is port 1, and the coupon's follow the last port."""
    chips: dict[str, Chip]
    """By designator."""
    coupon: Coupon | None
    coupon_lines: tuple[Part, ...]
    design_id: str
    line_mm: float
    """The finished width of a 50 Ω line."""
    pins: tuple[Via, ...] = ()
    """Plated holes that carry the signal to another board, clear of the ground plane."""
    second: "Artwork | None" = None
    """The patches' own board."""
    far_mm: float = 0.0
    """Where that board's x = 0 lies on this one. Its x runs backwards from there."""

    @property
    def drills(self) -> tuple[Via, ...]:
        return (*self.vias, *self.pins, *self.holes)

    @property
    def size_mm(self) -> tuple[float, float]:
        left, bottom, right, top = self.outline.bounds
        return right - left, top - bottom


def port_label(board: Board, port: int) -> str:
    """The port's number, and its beam or element: "P1 B1", "P3 E1"."""
    return f"P{port} B{port}" if port <= board.inputs else f"P{port} E{port - board.inputs}"


def dress(spec: Spec, board: Board) -> Artwork:
    """Draw the whole board around its network. Raises DrawingError if no connector suits it."""
    board = with_elements(spec, board)
    launches, coupon = [launch_at(spec, pin) for pin in board.port_pins()], coupon_for(spec, board)
    network = merged(part.copper() for part in board.parts.values())
    for tab_mm in (0, _TAB_MM):
        if row_of(spec):
            frame = antenna_frame(spec, board, network, launches, coupon, tab_mm)
        else:
            frame = frame_around(spec, board.length_mm, network, launches, coupon, tab_mm)
        artwork = _dressed(spec, board, network, frame, launches, coupon)
        if any(artwork.design_id in label.text for label in artwork.top.labels + artwork.bottom.labels):
            return artwork
    raise DrawingError("neither side of the board has room for its design ID. Set fab.coupon to true")


def second_of(spec: Spec, board: Board, far_mm: float) -> tuple[Spec, Board]:
    """The patches' own board, and the spec with its laminate."""
    second = second_board(spec, board, far_mm)
    return spec.model_copy(update={"substrate": second.substrate}), second


def _dressed(
    spec: Spec,
    board: Board,
    network: shapely.Geometry,
    frame: Frame,
    launches: Sequence[Launch],
    coupon: Coupon | None = None,
    identity: str | None = None,
) -> Artwork:
    parts = [part.copper() for part in board.parts.values()]
    launches = [*launches, *(launch_at(spec, pin) for line in frame.coupon_lines for pin in line.pins())]
    chips, vias = _chips(board), [via for part in board.parts.values() for via in part.vias()]

    coupon_lines = [line.copper() for line in frame.coupon_lines]
    pads = [disc(hole, MOUNT_RING_MM) for hole in frame.mounts]
    finished = merged(with_launches([network, *coupon_lines, *pads], launches))
    contacts = shapely.union_all(
        [grown(shape, _MASK_SWELL_MM) for shape in (*pads, *(launch.body for launch in launches))]
    )
    top_openings = _top_openings(spec, parts + coupon_lines, contacts, _via_caps(spec, board)) & frame.outline
    # A via that is capped on both sides would trap plating solution.
    vents = shapely.union_all([disc(via, _MASK_SWELL_MM) for via in vias])
    bottom_openings = merged([contacts & frame.outline, vents, *filter(None, [frame.joint])])
    plotted, second = _compensated(spec, finished, launches, frame.outline), None
    if frame.second:  # both boards carry one ID, which follows from the copper of both
        its_spec, its_board = second_of(spec, board, frame.far_mm)
        patches = merged(part.copper() for part in its_board.parts.values())
        identity = design_id(shapely.GeometryCollection([plotted, patches]))
        second = _dressed(its_spec, its_board, patches, frame.second, (), identity=identity)
    identity = identity or design_id(plotted)
    captions = _captions(spec, board, frame, identity)
    line_mm = (
        board.port_pins()[0].width_mm
        if board.ports
        else feed_width_mm(Medium.of(board.substrate, board.frequency_ghz))
    )
    # A divider's resistor lies between two lines, and its name must clear both them and their bare margin.
    aside_mm = max(3.5, 2.5 + 3 * line_mm)
    references = [Caption(name, chip.centre_mm, (3.0, aside_mm)) for name, chip in chips.items()]
    face = grown(frame.outline, -0.3)
    top_labels = place_labels([*captions, *references], face - top_openings, mirrored=False)
    bottom_labels = place_labels(captions, face - bottom_openings, mirrored=True)
    return Artwork(
        outline=frame.outline,
        top=Side(plotted, top_openings, top_labels),
        bottom=Side(_ground_plane(spec, frame, launches), bottom_openings, bottom_labels),
        finished=finished,
        vias=(*vias, *(via for each in launches for via in each.vias)),
        holes=(*frame.mounts, *(hole for each in launches for hole in each.screws)),
        mounts=frame.mounts,
        launches={f"J{number}": launch for number, launch in enumerate(launches, 1)},
        chips=chips,
        coupon=coupon,
        coupon_lines=frame.coupon_lines,
        design_id=identity,
        line_mm=line_mm,
        pins=frame.pins,
        second=second,
        far_mm=frame.far_mm,
    )


def _compensated(
    spec: Spec, finished: shapely.Geometry, launches: Sequence[Launch], outline: shapely.Polygon
) -> shapely.Geometry:
    """Move every edge by half the etch compensation, but let each launch still end at its reference plane."""
    extra_mm, tips = spec.fab.etch_compensation_mm, []
    for pin in (launch.pin for launch in launches):
        tip = Placement.facing(pin).shape(shapely.LineString([(0, 0), (1, 0)]))
        tips.append(tip.buffer((pin.width_mm + extra_mm) / 2, cap_style="flat"))
    allowed = grown(outline, -spec.fab.setback_mm)
    return merged([grown(finished, extra_mm / 2) & allowed, *tips]) if extra_mm else finished


def _ground_plane(spec: Spec, frame: Frame, launches: Sequence[Launch]) -> shapely.Geometry:
    """Copper drawn back from the edge, and less far under the connectors. Only the pins break it."""
    tongues, outline = shapely.union_all([launch.body for launch in launches]), frame.outline
    plane = merged(
        [grown(outline, -spec.fab.edge_mm), tongues & grown(outline, -connector_for(spec).setback_mm)]
    )
    if not (frame.pins and (row := row_of(spec)) and (pin := row.pin)):
        return plane
    clearances, pads = (
        shapely.MultiPolygon([disc(hole, (across_mm - pin.drill_mm) / 2) for hole in frame.pins])
        for across_mm in (pin.clearance_mm, pin.pad_mm)
    )
    return merged([plane - clearances, pads])


def _top_openings(
    spec: Spec,
    lines: Sequence[shapely.Geometry],
    contacts: shapely.Geometry,
    caps: Sequence[shapely.Geometry],
) -> shapely.Geometry:
    """Bare laminate for three substrate heights around every line, but for the caps of mask."""
    berth = min(max(3 * spec.substrate.height_mm, 0.4), 2.0)
    # Part by part, as buffering one polygon of the whole network takes minutes on a large board.
    bare = merged([*shapely.buffer(lines, berth, quad_segs=6), contacts])
    # Shrinking with sharp corners can cut into what it started from, hence the union.
    bare |= grown(grown(bare, _MASK_WEB_MM / 2), -_MASK_WEB_MM / 2)
    return merged([bare.simplify(0.01) - shapely.union_all(caps)])


def _via_caps(spec: Spec, board: Board) -> list[shapely.Geometry]:
    """Mask over each via beside a chip's grounded pad, which stops the solder from draining off that pad."""
    caps = []
    for part in board.parts.values():
        islands = [each for each in part.conductors() if each.grounded and not each.pins]
        pads = [pad for chip in part.chips() for pad in chip.pads]
        bare = grown(shapely.union_all(pads), _MASK_SWELL_MM / 2)
        for via in part.vias() if islands else ():
            piece = min(shapely.get_parts(part.copper()), key=shapely.Point(via.x_mm, via.y_mm).distance)
            if any(shapely.intersects_xy(piece, *pad) for each in islands for pad in each.pads_mm):
                caps.append(disc(via, spec.fab.ring_mm + _MASK_SWELL_MM) - bare)
    return caps


def _chips(board: Board) -> dict[str, Chip]:
    """By designator: R1, R2 and so on for resistors, and C1 and so on for capacitors."""
    chips, numbers = {}, {letter: count(1) for letter in "RC"}
    for part in board.parts.values():
        for chip in part.chips():
            if part.at.rotation_deg % 90:
                raise DrawingError(f"{part.name}: a part with a chip can be turned only in steps of 90°")
            letter = "R" if chip.is_resistor else "C"
            chips[f"{letter}{next(numbers[letter])}"] = chip
    return chips


def _captions(spec: Spec, board: Board, frame: Frame, identity: str) -> list[Caption]:
    """A label behind each port, never nearer to another; the coupon's lengths; the ID; the board's name."""
    connector = connector_for(spec)
    behind, aside = connector.depth_mm + 3, connector.pitch_mm / 3
    pins, captions = board.port_pins(), []
    for port, pin in enumerate(pins, 1):
        beside = (each for each in pins if each is not pin and each.direction_deg == pin.direction_deg)
        nearest = min(
            (each.y_mm - pin.y_mm for each in beside),
            key=lambda mm: (round(abs(mm), 3), mm),
            default=2 * connector.pitch_mm,
        )
        # Of its two sides, it takes the one away from the nearest port.
        y_mm = pin.y_mm - math.copysign(0.4, round(nearest, 3))
        near_mm = pin.x_mm + (behind if pin.direction_deg == 180 else -behind), y_mm
        reach_mm = 8.0, max(aside, min(0.43 * abs(nearest), 2 * aside))
        captions.append(Caption(port_label(board, port), near_mm, reach_mm))
    for number, at in enumerate(element_places(board) if (row := row_of(spec)) else (), 1):
        assert row
        captions.append(Caption(f"E{number}", at.point(row.feed_mm, 0), (10.0, 8.0)))
    for line in frame.coupon_lines:
        first, last = line.pins()
        start, end, y = first.x_mm, last.x_mm, first.y_mm
        middle = (start + end) / 2
        captions.append(Caption(line.name, (middle, y + 2), (0.0, 6.0)))
        captions.append(Caption(f"{end - start:.1f} mm", (middle, y - 2), (0.0, 6.0)))
    _, bottom, _, top = frame.outline.bounds
    name = one_line(spec.name)[: max(int(frame.length_mm / 2) - 8, 4)]
    title = f"{name} {board.frequency_ghz:g} GHz"
    middle, height = frame.length_mm / 2, top - bottom
    return [
        *captions,
        Caption(f"ID:{identity}", (middle, bottom + 4), (middle, height), may_turn=True),
        Caption(title, (middle, bottom + 2), (middle, height)),
    ]
