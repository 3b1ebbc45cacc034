"""The manual says what the code does."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from bfnflow.cli import _parser

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]


def test_the_spec_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs/update_spec.py"))["page"]()
    assert page == (ROOT / "docs/spec.md").read_text(encoding="utf-8"), "run: python docs/update_spec.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([\w./-]+)[^) ]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_a_section_find_its_heading(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
        return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]

    links = re.findall(r"\]\(([\w./-]*)#([^)]+)\)", page.read_text(encoding="utf-8"))
    assert [each for each in links if each[1] not in anchors(page.parent / (each[0] or page.name))] == []


def test_commands_take_the_flags_shown():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", " ")
    commands = re.findall(
        r"^ *(?:\$ )?(?:\.venv/bin/)?bfnflow ((?:run|check|init|simulate)\b.*)$", text, re.MULTILINE
    )
    assert len(commands) > 5
    for command in commands:
        assert _parser().parse_args(shlex.split(command, comments=True)).command
