"""The designs of a run: one for each spec and each point of a sweep."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bfnflow.em.available import require_solver
from bfnflow.errors import InputError
from bfnflow.spec import load_spec
from bfnflow.spec.document import parse
from bfnflow.spec.model import slug_of
from bfnflow.stored import Request
from bfnflow.workflow.stages import outside_files, stage_keys

MAX_DESIGNS = 200


@dataclass(frozen=True)
class Design:
    label: str
    """The name of its folder."""
    source: Path
    swept: dict[str, Any]
    request: Request

    def inputs(self) -> list[Path]:
        """The user's files that it is made from."""
        return [self.source, *itertools.chain(*outside_files(self.request.spec).values())]


def parse_sweeps(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Read `KEY=A,B,C`. The values are YAML, so `band_ghz=[3.4,3.6],[3.3,3.7]` has two."""
    sweeps = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        if not key or not listed:
            raise InputError(f"sweep {text!r}: write KEY=A,B,C, as in substrate.dk=3.5,3.66")
        if key in sweeps:
            raise InputError(f"sweep {text!r}: {key} is swept twice")
        sweeps[key] = parse(f"[{listed}]", f"sweep {text!r}").value
    return sweeps


def load_designs(
    sources: Sequence[Path],
    sweeps: Mapping[str, Sequence[Any]],
    *,
    em: bool,
    changes: Mapping[str, Any] | None = None,
) -> list[Design]:
    """Validate every design before any is run. Several swept keys give every combination."""
    if em:
        require_solver()
    count = len(sources) * math.prod(map(len, sweeps.values()))
    if not 1 <= count <= MAX_DESIGNS:
        raise InputError(f"a run takes 1 to {MAX_DESIGNS} designs, not {count}")
    designs: dict[str, Design] = {}
    for source, point in itertools.product(sources, itertools.product(*sweeps.values())):
        swept = dict(zip(sweeps, point, strict=True))
        spec = load_spec(source, {**(changes or {}), **swept})
        label = "_".join([spec.slug, *(_tag(key, value) for key, value in swept.items())])[:200]
        if other := designs.get(label.casefold()):
            remedy = (
                "list each value once" if sweeps and other.source == source else "give each its own `name`"
            )
            raise InputError(
                f"{other.source} and {source}: two designs would share the folder {label}; {remedy}"
            )
        design = Design(label, source.absolute(), swept, Request(spec, em, stage_keys(spec, em)))
        if absent := [path for path in design.inputs()[1:] if not path.is_file()]:
            raise InputError(f"{source}: names {absent[0]}, but there is no such file")
        designs[label.casefold()] = design
    return list(designs.values())


def _tag(key: str, value: Any) -> str:
    text = "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return slug_of(f"{key.rpartition('.')[2]}_{text}").replace(" ", "")
