"""What goes with the Gerber files: the job file, the stack-up and notes, and the bill of materials."""

import csv
import io
import json
import math
import textwrap
from collections import Counter
from collections.abc import Iterable

from bfnflow.components.base import Chip
from bfnflow.fab.artwork import Artwork
from bfnflow.fab.foil import LEAST_PLATED_UM, foil_for
from bfnflow.fab.gerber import FUNCTIONS, polarity
from bfnflow.fab.lettering import one_line
from bfnflow.fab.rules import edge_text
from bfnflow.layout.connectors import connector_for, highest_ghz, land_gap_mm
from bfnflow.spec import Spec

PANEL_MM = (457.0, 610.0)
"""18 × 24 inches, the usual sheet of microwave laminate."""
LOAD_RATINGS_MW = {"0402": 50, "0603": 100}
"""What thin-film RF chips of each size are commonly rated for."""
_LONG_SETBACK_MM = 0.5
"""A connector's pin may not reach across more."""
_LONG_SETBACK_GHZ_MM = 3.2
"""At roughly 0.5 nH/mm, the pin's inductance across the setback then reflects −20 dB."""
_NICKEL_SLOWING_MM = 0.0035
"""Over the height, the relative rise in Dk that ENIG mimics: measured on 0.127 mm (docs/figures.md)."""


def cautions(spec: Spec, artwork: Artwork) -> tuple[str, ...]:
    """What the user should know before ordering, although no rule is broken."""
    connector, notes = connector_for(spec), []
    if connector.land_mm and artwork.launches:
        notes.append("The connector footprint is generic: confirm it against your connector's drawing.")
        gap = land_gap_mm(spec, artwork.line_mm)
        if gap < 2 * spec.substrate.height_mm:
            notes.append(
                f"The connectors' grounds are only {gap:.1f} mm from the feeds. That lowers the impedance of "
                f"the first {connector.land_mm:.0f} mm by 1 to 10 %, which only the field solution counts. "
                "A thinner laminate avoids it."
            )
        if connector.setback_mm > min(_LONG_SETBACK_MM, _LONG_SETBACK_GHZ_MM / spec.frequency_ghz):
            notes.append(
                f"The copper stops {connector.setback_mm:g} mm short of the connectors. Their pins must "
                "bridge that gap, and the models leave out its mismatch. Ask your fab for less, and set "
                "fab.launch_edge_mm."
            )
    if spec.substrate.nickel_um:
        rise = spec.substrate.dk * _NICKEL_SLOWING_MM / spec.substrate.height_mm
        notes.append(
            "The models count the loss of ENIG's nickel. The nickel also slows the lines, as if Dk were up "
            f"to about {rise:.2f} higher, and they leave that out. Compare this with the range of Dk."
        )
    if not foil_for(spec).plated:
        notes.append(
            f"Plated boards finish with {min(LEAST_PLATED_UM.values())} µm of copper or more. For "
            f"{spec.substrate.copper_um:g} µm the fab must plate the holes only: ask whether it can, or "
            "raise substrate.copper_um."
        )
    if any(side > limit for side, limit in zip(sorted(artwork.size_mm), PANEL_MM, strict=True)):
        notes.append("The board is larger than a 457 × 610 mm panel: ask whether your fab can make it.")
    return tuple(notes)


def job_text(spec: Spec, name: str, artwork: Artwork, suffixes: Iterable[str]) -> str:
    """The Gerber job file."""
    substrate, fab = spec.substrate, spec.fab
    copper = {"Type": "Copper", "Thickness": substrate.copper_um / 1000, "Notes": foil_for(spec).text}
    core = {
        "Type": "Dielectric",
        "Thickness": substrate.height_mm,
        "Material": one_line(substrate.material),
        "DielectricConstant": substrate.dk,
        "LossTangent": substrate.tan_delta,
    }
    skin = [{"Type": "Legend"}, {"Type": "SolderMask"}]
    space = dict.fromkeys(("PadToPad", "PadToTrack", "TrackToTrack"), fab.min_space_mm)
    job = {
        "Header": {"GenerationSoftware": {"Vendor": "bfnflow", "Application": "bfnflow"}},
        "GeneralSpecs": {
            "ProjectId": {"Name": name, "Revision": artwork.design_id},
            "Size": {axis: round(side, 3) for axis, side in zip("XY", artwork.size_mm, strict=True)},
            "LayerNumber": 2,
            "BoardThickness": round(substrate.height_mm + substrate.copper_um / 500, 4),
            "Finish": fab.finish[0].upper() + fab.finish[1:],
        },
        "DesignRules": [
            {"Layers": "Outer", "MinLineWidth": fab.min_width_mm, "MinRing": fab.ring_mm, **space}
        ],
        "FilesAttributes": [
            {"Path": f"{name}.{suffix}", "FileFunction": FUNCTIONS[suffix], "FilePolarity": polarity(suffix)}
            for suffix in suffixes
        ],
        "MaterialStackup": [*skin, copper, core, copper, *reversed(skin)],
    }
    return json.dumps(job, indent=1) + "\n"


def _chip_text(spec: Spec, chip: Chip) -> str:
    rated = f"rated for at least {highest_ghz(spec):g} GHz"
    if not chip.is_resistor:
        return f"{chip.pf:g} pF RF capacitor, {rated}"
    power = f" and {LOAD_RATINGS_MW[chip.package]} mW" if chip.package in LOAD_RATINGS_MW else ""
    return f"{chip.ohm:g} ohm 1 % thin-film RF resistor, {rated}{power}, mounted film down"


def wire_mm(artwork: Artwork) -> float:
    return round(0.8 * artwork.pins[0].drill_mm - 0.03, 1)


def joining(artwork: Artwork) -> list[str]:
    """How the network's board and the patches' board are put together."""
    return [
        "Lay the network's board and the patches' board ground to ground, with E1 on E1 and their pin holes "
        "in line. Their grounds must be clean and bare where they meet.",
        "Screw them together through the 3.2 mm holes that they share. Use nylon screws between the patches.",
        f"Pass a tinned copper wire of {wire_mm(artwork):g} mm through each of the {len(artwork.pins)} pin "
        "holes. Solder it on the two outer faces, with so little solder that none runs out between the "
        "boards, and cut it flush. No pin may read a short to ground.",
    ]


def bom_text(spec: Spec, artwork: Artwork) -> str:
    """One row per part, with its place in Gerber coordinates: a chip's centre, a jack's reference plane."""
    connector = connector_for(spec)
    parts = [
        (name, _chip_text(spec, chip), chip.package, *chip.centre_mm, 0.0 if chip.along_x else 90.0)
        for name, chip in artwork.chips.items()
    ]
    parts += [
        (name, connector.description, connector.footprint, pin.x_mm, pin.y_mm, pin.direction_deg)
        for name, pin in ((name, each.pin) for name, each in artwork.launches.items() if each.lands)
    ]
    if artwork.second:
        wire = f"Tinned copper wire, {wire_mm(artwork):g} mm, through both boards"
        parts += [
            (f"X{k}", wire, "feed_pin", pin.x_mm, pin.y_mm, 0.0) for k, pin in enumerate(artwork.pins, 1)
        ]
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(["Designator", "Comment", "Footprint", "Quantity", "Mid X", "Mid Y", "Rotation", "Layer"])
    for name, comment, footprint, x, y, rotation in parts:
        rows.writerow([name, comment, footprint, 1, f"{x:.3f}mm", f"{y:.3f}mm", f"{rotation:g}", "Top"])
    return text.getvalue()


def notes_text(spec: Spec, name: str, artwork: Artwork, suffixes: Iterable[str]) -> str:
    """The stack-up, and the instructions for the fab and the assembler."""
    substrate, (length, width) = spec.substrate, artwork.size_mm
    foil = foil_for(spec)
    drills = Counter(hole.drill_mm for hole in artwork.drills)
    sections = {
        f"{one_line(spec.name)}: {_what(spec, artwork)}, {spec.frequency_ghz:g} GHz": [
            f"Design ID {artwork.design_id}, as printed on the silk.",
            f"{length:.2f} x {width:.2f} mm, two copper layers. Every file is in mm and seen from the top.",
        ],
        "Stack-up": [
            f"Top copper     {foil.text}; aim for {substrate.copper_um:g} um",
            f"Core           {one_line(substrate.material)}, {substrate.height_mm:g} mm without copper",
            f"               design Dk {substrate.dk:g}, loss tangent {substrate.tan_delta:g}",
            "Bottom copper  the same: the ground plane",
            f"Finish         {spec.fab.finish}",
        ],
        "Plated holes, finished size": [
            f"{size:.2f} mm  x {count}" for size, count in sorted(drills.items())
        ],
        "Fabrication": _numbered(_fabrication(spec, artwork)),
        "Assembly": _numbered(_assembly(spec, artwork)),
        "Files": [f"{name}.{suffix}  {FUNCTIONS[suffix]}" for suffix in suffixes],
    }
    blocks = ("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)
    return "\n\n".join(blocks) + "\n"


def _what(spec: Spec, artwork: Artwork) -> str:
    if not artwork.launches:
        return "patch array, the second of two boards"
    patches = ", the first of two boards" if artwork.second else " with patches" * bool(spec.antenna)
    return f"microstrip beamforming network{patches}"


def _numbered(notes: Iterable[str]) -> list[str]:
    return [
        line
        for number, note in enumerate(notes, 1)
        for line in textwrap.wrap(f"{number}. {note}", 88, subsequent_indent="   ")
    ]


def _fabrication(spec: Spec, artwork: Artwork) -> list[str]:
    fab, foil = spec.fab, foil_for(spec)
    plating = "The finished range includes the plating." if foil.plated else "Plate the holes only."
    etch = (
        f"The top copper is ALREADY COMPENSATED: traces are drawn {abs(fab.etch_compensation_mm):g} mm "
        f"{'wider' if fab.swell_mm else 'narrower'} than they must finish. Add no compensation of your own."
        if fab.etch_compensation_mm
        else "The copper is drawn at its finished size. Apply your usual etch compensation."
    )
    notes = [
        "Do not substitute the laminate or change its thickness.",
        f"Start from {foil.base_um} um foil, and no heavier: thicker copper detunes the circuit. {plating}",
        f"{etch} The feed lines must finish {artwork.line_mm:.3f} mm wide.",
        "The shape of the top copper is the circuit. Do not adjust widths for impedance, and add no "
        "thieving, teardrops or markings. Closed loops of copper are intended.",
        f"Rules: trace {fab.min_width_mm:g} mm, space {fab.min_space_mm:g} mm, "
        f"annular ring {fab.ring_mm:g} mm, copper {edge_text(fab)}.",
        f"At the connectors, copper on both sides runs to {connector_for(spec).setback_mm:g} mm from the "
        "edge. Do not pull it back. Rout those edges, with no tabs or V-scores."
        if artwork.launches
        else "",
        "The bottom solder mask is open where the two boards meet. The pads of the pins there must stay "
        "clear of the ground plane." * bool(artwork.pins),
        "The top solder mask is open over every RF line on purpose.",
        f"The design counts the RF loss of {spec.substrate.nickel_um or 0:g} um of nickel under the gold."
        if fab.finish == "ENIG"
        else "Do not substitute ENIG, whose nickel adds RF loss, or HASL, which is uneven.",
    ]
    return [note for note in notes if note]


def _assembly(spec: Spec, artwork: Artwork) -> list[str]:
    connector, substrate, notes = connector_for(spec), spec.substrate, []
    if connector.land_mm and artwork.launches:
        notes.append(
            f"{connector.description}, for a board {substrate.height_mm + substrate.copper_um / 500:.2f} mm "
            f"thick, with a pin no wider than {artwork.line_mm:.2f} mm. The footprint is "
            "generic: confirm it against the connector's drawing. J1 is port 1, and so on."
        )
    if connector.screw_mm and artwork.launches:
        along, across, diameter = connector.screw_mm
        notes.append(f"Clamp holes: {diameter:g} mm, {2 * across:g} mm apart, {along:g} mm from the edge.")
    if any(chip.is_resistor for chip in artwork.chips.values()):
        rating_mw = LOAD_RATINGS_MW[spec.layout.load]
        notes += [
            "Mount the chip resistors film down (flip chip), as the design assumes; film up adds inductance. "
            "Use little solder: no mask stops it from running along the line.",
            f"Each must be rated for {rating_mw} mW or more. They absorb power that the outputs "
            "reflect, and any that the network discards, so one of them can take most of the input power. "
            f"Keep the total input under {rating_mw} mW ({10 * math.log10(rating_mw):.0f} dBm), unless you "
            "have worked out each one's share.",
        ]
    if artwork.pins:
        notes += joining(artwork)
    if artwork.coupon:
        short, long = artwork.coupon.lengths_mm
        notes.append(
            f"The last four connectors serve the test lines SHORT ({short:.3f} mm) and LONG ({long:.3f} mm)."
        )
    return [*notes, "The 3.2 mm holes are grounded and take M3 screws. Support a thin board on a flat plate."]
