"""Gerber X2 and Excellon files, after Ucamco's Gerber layer format and XNC specifications.

They are written here and read back by gerbonara, so that writer and checker share no code.
gerbv 2.9 prints "Unknown RS-274X extension" for each X2 attribute, and then draws the files correctly.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import shapely

from bfnflow.components.base import Point
from bfnflow.fab.artwork import Artwork, Side
from bfnflow.fab.geometry import GRID_MM, corners, disc, grown, without_windows
from bfnflow.fab.lettering import PEN_MM
from bfnflow.spec.fab import Fab

FUNCTIONS = {
    "gtl": "Copper,L1,Top",
    "gbl": "Copper,L2,Bot",
    "gts": "Soldermask,Top",
    "gbs": "Soldermask,Bot",
    "gto": "Legend,Top",
    "gbo": "Legend,Bot",
    "gtp": "Paste,Top",
    "gko": "Profile,NP",
    "drl": "Plated,1,2,PTH",
}
"""The X2 file function of each file suffix."""
_OVERLAP_MM = 0.02


@dataclass(frozen=True)
class _Mark:
    """A flash (one point) or a stroke (several) of an aperture."""

    function: str
    aperture: str
    points: Sequence[Point]


def polarity(suffix: str) -> str:
    """A mask file shows where the mask is absent."""
    return "Negative" if FUNCTIONS[suffix].startswith("Soldermask") else "Positive"


def plot(artwork: Artwork, fab: Fab) -> dict[str, str]:
    """The text of each Gerber file and of the drill file, by suffix. Paste is there only with chips."""
    pads = [grown(pad, -fab.shrink_mm) for chip in artwork.chips.values() for pad in chip.pads]
    # Flashes tell the fab's software where the pads are. They repeat copper, and must never add any.
    shapely.prepare(artwork.top.copper)
    via_pads = [
        _Mark("ViaPad", f"C,{via.drill_mm + 2 * fab.ring_mm:.6f}", [(via.x_mm, via.y_mm)])
        for via in artwork.vias
        if artwork.top.copper.contains(disc(via, fab.ring_mm - 10 * GRID_MM))
    ]
    profile = _Mark("Profile", "C,0.050000", list(artwork.outline.exterior.coords))
    layers: dict[str, tuple[shapely.Geometry | None, list[_Mark]]] = {
        "gtl": (artwork.top.copper, [*via_pads, *(_rectangle("SMDPad,CuDef", pad) for pad in pads)]),
        "gbl": (artwork.bottom.copper, via_pads),
        "gts": (artwork.top.openings, []),
        "gbs": (artwork.bottom.openings, []),
        "gto": (None, _legend(artwork.top)),
        "gbo": (None, _legend(artwork.bottom)),
        "gko": (None, [profile]),
    }
    if pads:
        layers["gtp"] = (None, [_rectangle("Material", pad) for pad in pads])
    return {suffix: _gerber(suffix, *layer) for suffix, layer in layers.items()} | {"drl": _excellon(artwork)}


def _rectangle(function: str, pad: shapely.Polygon) -> _Mark:
    left, bottom, right, top = pad.bounds
    centre = (left + right) / 2, (bottom + top) / 2
    return _Mark(function, f"R,{right - left:.6f}X{top - bottom:.6f}", [centre])


def _legend(side: Side) -> list[_Mark]:
    strokes = (stroke for label in side.labels for stroke in label.strokes.geoms)
    return [_Mark("Material", f"C,{PEN_MM:.6f}", list(stroke.coords)) for stroke in strokes]


def _path(points: Iterable[Point], first: str) -> list[str]:
    return [
        f"X{round(x * 1e6)}Y{round(y * 1e6)}{'D01' if index else first}*"
        for index, (x, y) in enumerate(points)
    ]


def _gerber(suffix: str, area: shapely.Geometry | None, marks: Sequence[_Mark]) -> str:
    lines = [
        "%TF.GenerationSoftware,bfnflow,bfnflow*%",
        "%TF.SameCoordinates,Original*%",
        f"%TF.FileFunction,{FUNCTIONS[suffix]}*%",
        f"%TF.FilePolarity,{polarity(suffix)}*%",
        "%FSLAX46Y46*%",
        "%MOMM*%",
        "%LPD*%",
        "G01*",
    ]
    # Some readers take a file with no aperture for the obsolete RS-274-D.
    kinds = dict.fromkeys((mark.function, mark.aperture) for mark in marks) or [
        ("Other,Unused", "C,0.010000")
    ]
    codes = {kind: code for code, kind in enumerate(kinds, 10)}
    for (function, aperture), code in codes.items():
        lines += [f"%TA.AperFunction,{function}*%", f"%ADD{code}{aperture}*%", "%TD*%"]
    if area is not None:
        function = "Conductor" if FUNCTIONS[suffix].startswith("Copper") else "Material"
        lines += ["D10*", f"%TA.AperFunction,{function}*%"]
        for piece in without_windows(area, _OVERLAP_MM):
            contour = corners(piece.exterior)
            lines += ["G36*", *_path([*contour, contour[0]], "D02"), "G37*"]
        lines.append("%TD*%")
    for code, group in groupby(marks, lambda mark: codes[mark.function, mark.aperture]):
        lines.append(f"D{code}*")
        for mark in group:
            lines += _path(mark.points, "D02" if len(mark.points) > 1 else "D03")
    return "\n".join([*lines, "M02*", ""])


def _excellon(artwork: Artwork) -> str:
    drills = [("ViaDrill", via) for via in artwork.vias] + [("MechanicalDrill", h) for h in artwork.holes]
    drills += [("ComponentDrill", pin) for pin in artwork.pins]
    tools = sorted({(hole.drill_mm, function) for function, hole in drills})
    head = ["M48", f"; #@! TF.FileFunction,{FUNCTIONS['drl']}", ";TYPE=PLATED", "FMAT,2", "METRIC"]
    body = ["%", "G05"]
    for number, tool in enumerate(tools, 1):
        head += [f"; #@! TA.AperFunction,Plated,PTH,{tool[1]}", f"T{number:02}C{tool[0]:.4f}"]
        body.append(f"T{number:02}")
        body += [f"X{h.x_mm:.4f}Y{h.y_mm:.4f}" for function, h in drills if (h.drill_mm, function) == tool]
    return "\n".join([*head, *body, "M30", ""])
