"""The current on the copper."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from bfnflow.em.cutting import SolvedBoard
from bfnflow.files import replacing

MOST_BEAMS = 8
RANGE_DB = 30
_BACKGROUND, _INK = "#14161c", "#e8e8e8"


def draw_currents(path: Path, solved: SolvedBoard) -> None:
    """A PNG with one panel for each beam (the first eight), in dB against the mean in its feed."""
    board = solved.board
    cells, currents = solved.currents()
    pins, beams = board.port_pins(), min(board.inputs, MOST_BEAMS)
    feed = 1 / np.sqrt(50) / pins[0].width_mm
    levels_db = 20 * np.log10(np.maximum(np.linalg.norm(currents, axis=-1) / feed, 1e-9))
    length, breadth = np.ptp(cells.real) * 1.16, np.ptp(cells.imag) + 0.08 * np.ptp(cells.real)
    columns = 2 if beams > 1 and length < 2 * breadth else 1
    rows, panel_in = -(-beams // columns), min(11 / columns, 9 * length / breadth)
    figure = Figure(
        (panel_in * columns + 1, max(rows * (panel_in * breadth / length + 0.3), 3.2)), layout="constrained"
    )
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in panels[beams:]:
        axes.remove()
    for beam, axes in enumerate(panels[:beams]):
        copper = PolyCollection(
            list(np.stack([cells.real, cells.imag], -1)), array=levels_db[beam], cmap="turbo",
            norm=Normalize(-RANGE_DB, 3), edgecolors="face", linewidths=0.35,
        )  # fmt: skip
        axes.add_collection(copper)
        for port, pin in enumerate(pins, 1):
            side, anchor = (-1, "right") if pin.direction_deg == 180 else (1, "left")
            axes.annotate(
                f"P{port}", (pin.x_mm, pin.y_mm), (3 * side, 0), textcoords="offset points", color=_INK,
                ha=anchor, va="center", fontsize=8 if len(pins) < 20 else 5,
            )  # fmt: skip
        axes.margins(0.08, 0.04 * length / breadth)
        axes.set(aspect=1, facecolor=_BACKGROUND, xticks=[], yticks=[])
        axes.set_title(f"Beam {beam + 1}, simulated at {board.frequency_ghz:g} GHz", fontsize=10)
    figure.colorbar(
        copper, ax=panels[:beams].tolist(), shrink=min(1, 1.6 / rows), extend="both",
        label="Current density (dB against the feed)",
    )  # fmt: skip
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=150, metadata={"Software": None})
