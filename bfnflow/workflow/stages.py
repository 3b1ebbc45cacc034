"""The stages, and the keys that tell whether a stage's results still belong to the spec."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bfnflow import __version__
from bfnflow.spec import Spec
from bfnflow.spec.production import needs_physical_design


@dataclass(frozen=True)
class Stage:
    title: str
    files: tuple[str, ...]
    """Its results of fixed name. The rule waits for the first. {ports} is the number of ports."""
    after: str | None = None
    """The stage whose key is part of this one's."""
    ignores: tuple[str, ...] = ()
    """Dotted spec keys that it does not read. A key that is not listed redoes the stage, to be safe."""
    beside: tuple[str, ...] = ()
    """Further files and folders that it may write."""


_AFTER_DESIGN = ("name", "measurement", "em", "fab.finish", "fab.coupon")
_NOMINAL = (*_AFTER_DESIGN, "production")

STAGES = {
    "synthesis": Stage(
        "Synthesis", ("synthesis.json",), None, (*_NOMINAL, "return_loss_db", "layout.output_pitch")
    ),
    "trim": Stage("Placing and trimming", ("untuned/board.json",), "synthesis", _NOMINAL),
    "yield": Stage("Yield", ("yield.json",), "trim", _AFTER_DESIGN),
    "tune": Stage(
        "Tuning",
        ("em/board.json",),
        "trim",
        ("name", "measurement", "em.touchstone", "fab.finish", "fab.coupon", "production"),
    ),
    "board": Stage("Board", ("board.json",), "trim", _NOMINAL),
    "circuit": Stage("Circuit model", ("circuit.s{ports}p",), "board", _NOMINAL),
    "layout": Stage(
        "Layout and fab files",
        ("layout.json", "layout.gds", "ports.json", "layout.svg"),
        "board",
        ("measurement", "em", "production"),
        beside=("fab",),
    ),
    "plan": Stage("Measurement plan", ("measurement-plan.md",), "board", ("em", "fab.finish", "production")),
    "em": Stage(
        "Field solution",
        ("em.json", "em.s{ports}p"),
        "board",
        ("name", "measurement", "fab.finish", "production"),
        ("em",),
    ),
    "check": Stage(
        "Measurement check",
        ("check.json",),
        "board",
        ("name", "em", "fab.finish", "production"),
        ("corrected.yaml",),
    ),
    "report": Stage("Report", ("report.html",), "board"),
}
UNTIL = ("synthesis", "circuit", "layout")


def outside_files(spec: Spec) -> dict[str, list[Path]]:
    """The user's files that stages read, by stage."""
    files = {"em": [spec.em.touchstone]} if spec.em.touchstone else {}
    if spec.measurement.files:
        from bfnflow.measurement.gather import files_read

        files["check"] = files_read(spec)
    return files


def wanted_stages(spec: Spec, em: bool, until: str | None = None) -> list[str]:
    """The stages whose results a run asks for, in the order of `STAGES`."""
    if until:
        return list(UNTIL[: UNTIL.index(until) + 1])
    wanted = {"tune": em, "em": em or spec.em.touchstone, "check": spec.measurement.files}
    return [name for name in STAGES if wanted.get(name, True)]


def file_names(stage: str, spec: Spec) -> list[str]:
    return [name.format(ports=spec.ports) for name in STAGES[stage].files]


def ignored_keys(stage: str, spec: Spec) -> tuple[str, ...]:
    """Synthesis for a band or for yield optimises the drawn board, and so reads more."""
    if stage == "synthesis" and needs_physical_design(spec):
        return _AFTER_DESIGN if spec.production.centre else _NOMINAL
    return STAGES[stage].ignores


def stage_keys(spec: Spec, em: bool) -> dict[str, str]:
    """For each stage, a digest of all that its results depend on."""
    values = _flatten(spec.model_dump(mode="json"))
    outside = {stage: [file_digest(path) for path in paths] for stage, paths in outside_files(spec).items()}
    keys: dict[str, str] = {}
    for name, stage in STAGES.items():
        ignored = ignored_keys(name, spec)
        read = {key: value for key, value in values.items() if not {key, key.split(".")[0]} & {*ignored}}
        after = "tune" if em and name == "board" else stage.after
        earlier = list(keys.values()) if name == "report" else keys.get(after or "")
        keys[name] = digest([__version__, name, read, earlier, outside.get(name), em and name == "tune"])
    return keys


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str | None:
    """None for what is not a readable file."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None


def _flatten(sections: dict[str, Any]) -> dict[str, Any]:
    def entries(name: str, value: Any) -> Iterable[tuple[str, Any]]:
        return ((f"{name}.{k}", v) for k, v in value.items()) if isinstance(value, dict) else [(name, value)]

    return dict(entry for name, value in sections.items() for entry in entries(name, value))
