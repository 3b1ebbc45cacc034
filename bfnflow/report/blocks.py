"""What a section of a page is built from. Plain strings are always escaped."""

import base64
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup

LONG_TABLE = 40
ZOOM_BUTTONS = Markup(
    '<span class="tools"><button data-zoom="0.5" aria-label="Zoom in">+</button>'
    '<button data-zoom="2" aria-label="Zoom out">−</button><button data-zoom="0">Reset</button></span>'
)


@dataclass(frozen=True)
class Section:
    """A headed part of the page. Empty blocks are skipped."""

    anchor: str
    title: str
    blocks: Sequence[Markup]


def number(value: float | None, digits: int = 2, *, signed: bool = False) -> str:
    """A figure with a true minus sign, or a dash for none."""
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:{'+' if signed else ''}z.{digits}f}".replace("-", "−")


def flag(text: str, passed: bool | None) -> Markup:
    """Text marked as a pass or a miss, by a sign as well as a colour. None is neither."""
    kind = {True: "pass", False: "miss", None: "open"}[None if passed is None else bool(passed)]
    return Markup('<span class="{}">{}</span>').format(kind, text)


def heading(text: str) -> Markup:
    return Markup("<h3>{}</h3>").format(text)


def paragraph(text: str) -> Markup:
    return Markup("<p>{}</p>").format(text)


def note(text: str) -> Markup:
    return Markup('<p class="note">{}</p>').format(text)


def bullets(items: Iterable[str]) -> Markup:
    entries = _each("<li>{}</li>", items)
    return Markup("<ul>{}</ul>").format(entries) if entries else Markup()


def figures(*entries: tuple[str, str]) -> Markup:
    """Headline figures, each as (value, what it is)."""
    tiles = Markup().join(Markup("<div><b>{}</b>{}</div>").format(*entry) for entry in entries)
    return Markup('<div class="figures">{}</div>').format(tiles)


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, words: Sequence[int] = (0,), fold: bool = True
) -> Markup:
    """Columns hold numbers, set to the right, except those listed in `words`. A long table starts folded."""

    def line(tag: str, cells: Sequence[str]) -> Markup:
        return Markup().join(
            Markup("<{0}{1}>{2}</{0}>").format(tag, Markup(' class="w"') if index in words else "", cell)
            for index, cell in enumerate(cells)
        )

    body = [line("td", row) for row in rows]
    html = Markup(
        '<div class="table"><table><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>'
    ).format(line("th", header), _each("<tr>{}</tr>", body))
    return folded(f"Table of {len(body)} rows", html) if fold and len(body) > LONG_TABLE else html


def folded(summary: str, *blocks: Markup) -> Markup:
    """Detail that the reader opens. It is printed only if it is open."""
    return Markup("<details><summary>{}</summary>{}</details>").format(summary, Markup().join(blocks))


def grid(blocks: Iterable[Markup]) -> Markup:
    """Charts or tables, two abreast."""
    return Markup('<div class="grid">{}</div>').format(Markup().join(blocks))


def first_few(charts: Sequence[Markup], shown: int = 4) -> Markup:
    """A grid of charts, with those past the first few folded."""
    rest = charts[shown:]
    return grid(charts[:shown]) + (folded(f"{len(rest)} more plots", grid(rest)) if rest else Markup())


def drawing(svg: str, title: str) -> Markup:
    """A zoomable picture, from SVG that this package drew."""
    return Markup('<figure class="drawing"><figcaption>{}{}</figcaption>{}</figure>').format(
        title, ZOOM_BUTTONS, Markup(svg)
    )


def bitmap(png: bytes, title: str) -> Markup:
    """A zoomable PNG."""
    width, height = (int.from_bytes(png[start : start + 4]) for start in (16, 20))
    svg = Markup(
        '<svg viewBox="0 0 {0} {1}" role="img" aria-label="{2}">'
        '<image width="{0}" height="{1}" href="data:image/png;base64,{3}"/></svg>'
    ).format(width, height, title, base64.b64encode(png).decode())
    return drawing(svg, title)


def _each(template: str, items: Iterable[str]) -> Markup:
    return Markup().join(Markup(template).format(item) for item in items)
