"""Line charts as inline SVG. They are complete without scripts; page.js adds zooming and a cursor."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from markupsafe import Markup
from numpy.typing import ArrayLike

from bfnflow.arrays import Real
from bfnflow.report.blocks import ZOOM_BUTTONS

Span = tuple[float, float]
COLOURS = ("#0b62b5", "#d9610c", "#12875a", "#a03fa8", "#b08a00", "#1597b3", "#c22f55", "#5c6570")
_SIZE = (520, 300)
_LEFT, _TOP, _WIDTH, _HEIGHT = 54, 8, 450, 250
_UNITS = 100_000
"""The plot area spans this many whole units each way."""
_TOLERANCE = 10
_LEAST_SPAN = 0.1
_MOST_LABELS = 16


@dataclass(frozen=True)
class Curve:
    """NaN leaves a gap. `colour` indexes COLOURS; by default the curves take them in turn."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: int | None = None
    style: Literal["solid", "dashed", "dotted", "points"] = "solid"


@dataclass(frozen=True)
class KeepOut:
    """A limit line, shaded on its forbidden side."""

    x: ArrayLike
    y: ArrayLike
    above: bool


def chart(
    title: str,
    x_label: str,
    y_label: str,
    curves: Sequence[Curve],
    *,
    limits: Sequence[KeepOut] = (),
    band: Span | None = None,
    x_range: Span | None = None,
    y_range: Span | None = None,
    x_step: float | None = None,
) -> Markup:
    """`band` is shaded along x. A range that is not given is fitted to the curves and the limits."""
    x_range = x_range or _fit([curve.x for curve in curves], 0.05 if _has_points(curves) else 0, 1e-9)
    y_range = y_range or _fit(
        [*(curve.y for curve in curves), *(limit.y for limit in limits)], 0.06, _LEAST_SPAN
    )
    frame = _Frame(x_range, y_range)
    data = [
        *([frame.band(band)] if band else []),
        *(frame.keep_out(limit) for limit in limits),
        *(frame.curve(curve, index) for index, curve in enumerate(curves)),
    ]
    svg = Markup(
        '<svg viewBox="0 0 {width} {height}" role="img" aria-label="{title}"><g class="ticks">{ticks}</g>'
        '<svg class="data" {area} viewBox="0 0 {units} {units}" preserveAspectRatio="none" '
        'data-ranges="{ranges}">{data}</svg><rect class="frame" {area}/>'
        '<text class="x" x="{centre}" y="{base}">{x_label}</text>'
        '<text class="x" transform="translate(12 {middle}) rotate(-90)">{y_label}</text></svg>'
    ).format(
        width=_SIZE[0],
        height=_SIZE[1],
        title=title,
        ticks=Markup("".join(frame.ticks(x_step))),
        area=Markup(f'x="{_LEFT}" y="{_TOP}" width="{_WIDTH}" height="{_HEIGHT}"'),
        units=_UNITS,
        ranges=" ".join(f"{float(end):.9g}" for end in (*x_range, *y_range)),
        data=Markup().join(data),
        centre=_LEFT + _WIDTH // 2,
        base=_SIZE[1] - 6,
        middle=_TOP + _HEIGHT // 2,
        x_label=x_label,
        y_label=y_label,
    )
    return Markup('<figure class="chart"><figcaption>{}{}</figcaption>{}{}</figure>').format(
        title, ZOOM_BUTTONS, svg, _legend(curves)
    )


def tick_values(span: Span, step: float | None = None) -> Real:
    """Round values inside the span, four to nine of them unless `step` is given."""
    if step is None:
        least = (span[1] - span[0]) / 8
        decade = 10 ** math.floor(math.log10(least))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least * (1 - 1e-9))
    return step * np.arange(
        math.ceil(span[0] / step - 1e-6), math.floor(span[1] / step + 1e-6) + 1, dtype=float
    )


def _has_points(curves: Sequence[Curve]) -> bool:
    return any(curve.style == "points" for curve in curves)


def _fit(series: Sequence[ArrayLike], margin: float, least: float) -> Span:
    """The span of the values, widened to `least`."""
    values = np.concatenate([[], *(np.ravel(np.asarray(each, dtype=float)) for each in series)])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    pad = max(margin * (high - low), (least - (high - low)) / 2) if high > low else 0.5
    return low - pad, high + pad


def _colour(curve: Curve, index: int) -> str:
    return COLOURS[(index if curve.colour is None else curve.colour) % len(COLOURS)]


def _legend(curves: Sequence[Curve]) -> Markup:
    if len(curves) > _MOST_LABELS:
        return Markup('<div class="legend">{} curves; point at one for its name</div>').format(len(curves))
    entry = Markup('<button data-curve="{}"><i class="{}" style="color:{}"></i>{}</button>')
    entries = (entry.format(i, each.style, _colour(each, i), each.label) for i, each in enumerate(curves))
    return Markup('<div class="legend">{}</div>').format(Markup().join(entries))


@dataclass(frozen=True)
class _Frame:
    x_range: Span
    y_range: Span

    def place(self, x: ArrayLike, y: ArrayLike) -> Real:
        """As [point, 2] in the plot area's units, y downwards."""
        (left, right), (bottom, top) = self.x_range, self.y_range
        across = (np.asarray(x, dtype=float) - left) / (right - left)
        down = (top - np.asarray(y, dtype=float)) / (top - bottom)
        return np.clip(np.column_stack(np.broadcast_arrays(across, down)), -20, 20) * _UNITS

    def curve(self, curve: Curve, index: int) -> Markup:
        points = self.place(curve.x, curve.y)
        gaps = np.flatnonzero(np.isnan(points).any(axis=1))
        runs = [run[~np.isnan(run).any(axis=1)] for run in np.split(points, gaps)]
        if curve.style == "points":
            runs = [point[None] for run in runs for point in run]
        path = "".join(_path(run) for run in runs if len(run))
        return Markup('<path class="curve {}" stroke="{}" data-label="{}" d="{}"/>').format(
            curve.style, _colour(curve, index), curve.label, path
        )

    def keep_out(self, limit: KeepOut) -> Markup:
        points = self.place(limit.x, limit.y)
        line, far = _path(points), -20 * _UNITS if limit.above else 20 * _UNITS
        area = f"{line}V{far}H{points[0, 0]:.0f}Z"
        return Markup('<path class="keep-out" d="{}"/><path class="limit" d="{}"/>').format(area, line)

    def band(self, band: Span) -> Markup:
        left, right = self.place(band, 0)[:, 0]
        return Markup(
            f'<path class="band" d="M{left:.0f},{-20 * _UNITS}H{right:.0f}V{20 * _UNITS}H{left:.0f}Z"/>'
        )

    def ticks(self, x_step: float | None) -> Iterator[str]:
        for value in tick_values(self.x_range, x_step):
            x = _LEFT + _WIDTH * self.place(value, 0)[0, 0] / _UNITS
            yield f'<path d="M{x:.1f},{_TOP}v{_HEIGHT}"/>'
            yield f'<text class="x" x="{x:.1f}" y="{_TOP + _HEIGHT + 16}">{_tick_text(value)}</text>'
        for value in tick_values(self.y_range):
            y = _TOP + _HEIGHT * self.place(0, value)[0, 1] / _UNITS
            yield f'<path d="M{_LEFT},{y:.1f}h{_WIDTH}"/>'
            yield f'<text class="y" x="{_LEFT - 6}" y="{y + 4:.1f}">{_tick_text(value)}</text>'


def _tick_text(value: float) -> str:
    return f"{value:z.8g}".replace("-", "−")


def _path(points: Real) -> str:
    """Points that lie on the line between their neighbours are left out. A lone point is drawn as a dot."""
    if len(points) > 2:
        points = shapely.get_coordinates(
            shapely.simplify(shapely.LineString(points), _TOLERANCE, preserve_topology=False)
        )
    text = "M" + " ".join(f"{x},{y}" for x, y in points.round().astype(int).tolist())
    return text + "h0" if len(points) == 1 else text
