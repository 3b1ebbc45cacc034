from xml.etree import ElementTree

import numpy as np
import pytest

from bfnflow.report.blocks import number, table
from bfnflow.report.charts import Curve, chart, tick_values


def drawn(html):
    """The first curve's runs of points, read back into the chart's own units."""
    area = ElementTree.fromstring(html).find(".//svg[@class='data']")
    left, right, bottom, top = map(float, area.get("data-ranges").split())
    size = float(area.get("viewBox").split()[2])
    runs = area.find("path").get("d").replace("h0", "").split("M")[1:]
    points = [np.array([pair.split(",") for pair in run.split()], dtype=float) / size for run in runs]
    return [run * (right - left, bottom - top) + (left, top) for run in points]


def test_a_curve_is_thinned_but_true():
    x = np.linspace(-90, 90, 1801)
    y = 10 * np.cos(np.radians(4 * x))
    (points,) = drawn(chart("", "", "", [Curve("", x, y)]))
    assert len(points) < 400
    assert np.interp(x, *points.T) == pytest.approx(y, abs=0.02)


def test_what_is_missing_leaves_a_gap():
    runs = drawn(chart("", "", "", [Curve("", range(5), [1, 2, np.nan, None, 5])]))
    assert [run.round(2).tolist() for run in runs] == [[[0, 1], [1, 2]], [[4, 5]]]


@pytest.mark.parametrize(
    ("x", "y"), [([], []), ([3.5], [0]), ([1, 2], [np.nan, np.nan]), ([1, 2], [-np.inf, 4])]
)
def test_degenerate_data_still_gives_a_chart(x, y):
    html = chart("", "", "", [Curve("", x, y)])
    assert "nan" not in html and "inf" not in html


def test_ticks_are_round():
    assert tick_values((3.15, 3.85)) == pytest.approx([3.2, 3.3, 3.4, 3.5, 3.6, 3.7, 3.8])
    assert tick_values((-60, 0)).tolist() == [-60, -50, -40, -30, -20, -10, 0]


def test_text_is_escaped():
    assert "<b>" not in chart("<b>", "<b>", "<b>", [Curve("<b>", [0, 1], [0, 1])]) + table(["<b>"], [["<b>"]])


def test_numbers_have_no_negative_zero():
    assert [number(each) for each in (-0.001, -1.5, None, np.nan)] == ["0.00", "−1.50", "–", "–"]
