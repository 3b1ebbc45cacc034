"""Redraw the README's picture from a finished run: python docs/update_picture.py results/flat_top_2x6"""

import sys
from pathlib import Path

import shapely
from matplotlib.figure import Figure
from shapely.plotting import plot_polygon

from bfnflow import open_results
from bfnflow.fab.artwork import dress, port_label
from bfnflow.fab.geometry import disc

results = open_results(sys.argv[1])
artwork = dress(results.spec, results.board)
figure = Figure(figsize=(10, 4.2), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(2, 3))

holes = shapely.union_all([disc(hole, 0) for hole in (*artwork.vias, *artwork.holes)])
for shape, colour in (
    (artwork.outline, "#1d5c3a"),
    (artwork.top.openings, "#f1ead6"),
    (artwork.finished, "#b5651d"),
    (holes, "white"),
):
    plot_polygon(shape, left, add_points=False, facecolor=colour, linewidth=0)
for port, pin in enumerate(results.board.port_pins(), 1):
    side = -1 if pin.direction_deg else 1
    label = port_label(results.board, port).split()[1]
    left.text(pin.x_mm + 5 * side, pin.y_mm, label, ha="center", va="center")
left.set(title="The board as drawn, {:.0f} × {:.0f} mm".format(*artwork.size_mm), aspect=1)
left.set_axis_off()

results.plot_beams(right)
right.set_title("Its beams (simulated) and their masks")
right.grid(alpha=0.3)
figure.savefig(Path(__file__).with_name("board-and-beams.png"), dpi=100, metadata={"Software": None})
