"""The report in Chromium, with no network."""

import os
import re
import shutil
from dataclasses import replace

import pytest

from bfnflow.report.build import report_html

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
NAME = '<img src=x onerror="document.title=1"> {{ 7 }} & co'
pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module")
def address(results, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    named = replace(results, spec=results.spec.model_copy(update={"name": NAME}))
    path.write_text(report_html(named), encoding="utf-8")
    return path.as_uri()


@pytest.fixture
def page(browser, address):
    """Fails if the page asks for any other file, or if its script breaks."""
    with browser.new_context(offline=True, viewport={"width": 1200, "height": 900}) as context:
        page, requests, errors = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        yield page
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert errors == []


def spot(element, across, down):
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def drag(page, element, start, end):
    page.mouse.move(*spot(element, *start))
    page.mouse.down()
    page.mouse.move(*spot(element, *end))
    page.mouse.up()


def numbers(texts):
    return [float(text.replace("−", "-")) for text in texts]


def test_the_verdict_comes_first_and_the_name_stays_text(page):
    assert page.title() == page.inner_text("h1") == NAME
    assert page.locator("main > section").first.inner_text().startswith("Spec met")
    assert page.locator("img").count() == 0


def test_a_plot_zooms_to_the_dragged_angles_and_reads_the_true_gain(page, results):
    chart = page.locator("#beams .chart").first
    frame, ticks = chart.locator(".frame"), chart.locator(".ticks .x")
    drag(page, frame, (0.5, 0.02), (0.75, 0.6))
    angles = numbers(ticks.all_text_contents())
    assert 0 <= min(angles) <= 10 and 40 <= max(angles) <= 45

    page.mouse.move(*spot(frame, 2 / 3, 0.3))
    gain_db, angle_deg = numbers(re.search(r"(\S+) at (\S+)$", page.inner_text(".readout")).groups())
    assert angle_deg == pytest.approx(30, abs=0.5)
    assert gain_db == pytest.approx(results.gain_db(angle_deg)[0, 0], abs=0.1)

    page.mouse.dblclick(*spot(frame, 0.5, 0.5))
    assert numbers(ticks.all_text_contents()) == list(range(-90, 91, 30))
    chart.locator(".legend button").first.click()
    assert not chart.locator(".curve").first.is_visible()


def test_the_board_zooms_and_pans(page):
    figure = page.locator("#board .drawing")
    copper = figure.locator("svg path").first
    spot(figure, 0, 0)
    width = copper.bounding_box()["width"]
    figure.get_by_label("Zoom in").click()
    zoomed = copper.bounding_box()
    assert zoomed["width"] == pytest.approx(2 * width, rel=0.02)
    page.keyboard.down("Shift")
    drag(page, figure, (0.4, 0.5), (0.5, 0.5))
    assert copper.bounding_box()["x"] - zoomed["x"] == pytest.approx(
        figure.bounding_box()["width"] / 10, abs=2
    )


@pytest.mark.parametrize(("media", "width"), [("print", 688), ("screen", 390)], ids=["A4", "phone"])
def test_nothing_runs_off_the_page(page, media, width):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("nav").is_visible() == (media == "screen")


def test_the_plots_need_no_script(browser, address):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address)
        assert page.locator("#beams .curve").first.bounding_box()["width"] > 300
        assert not page.locator(".tools").first.is_visible()
