"""The commands, for Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from bfnflow.errors import InputError
from bfnflow.spec import Spec, load_spec
from bfnflow.spec.base import Section
from bfnflow.spec.complaints import complaints
from bfnflow.spec.measurement import Measurement
from bfnflow.workflow.designs import Design
from bfnflow.workflow.driver import Settings, WorkflowFault, execute
from bfnflow.workflow.order import Order
from bfnflow.workflow.stages import UNTIL
from bfnflow.workflow.steps import check_by_hand

if TYPE_CHECKING:
    from bfnflow.measurement.result import CheckResult
    from bfnflow.results import Results

Model = TypeVar("Model", bound=Section)


def run(
    spec: str | Path | Spec,
    out: str | Path,
    *,
    changes: Mapping[str, Any] | None = None,
    until: str | None = None,
    em: bool = False,
    cores: int | None = None,
) -> "Results":
    """Bring the folder `out` up to date with a spec or its file, as `bfnflow run` does, and open it.

    `changes` replaces a file's values by their dotted keys, as in {"substrate.dk": 3.55}. Bad input raises
    InputError. A missed spec does not: see `Results.passed`.
    """
    from bfnflow.results import open_results

    if until is not None and until not in UNTIL:
        raise InputError(f"until: must be one of {', '.join(UNTIL)}, not {until!r}")
    if not isinstance(spec, Spec):
        design = Design.of(load_spec(spec, changes), Path(spec), {}, em=em)
    elif changes:
        raise InputError("changes: apply to a spec file; give them to load_spec")
    else:
        design = Design.of(_validated(Spec, spec.model_dump(mode="json")), None, {}, em=em)
    order = Order([design], root="", nested=False, compared=False, until=until)
    for events in execute(order, Path(out), Settings(cores=cores), say=lambda line: None).values():
        error = WorkflowFault if any(event.kind == "fault" for event in events) else InputError
        raise error("\n".join(event.text for event in events))
    return open_results(out)


def check(folder: str | Path, *paths: str | Path, **options: Any) -> "CheckResult":
    """Compare Touchstone files or folders with the design in `folder`, as `bfnflow check` does.

    `options` are keys of the spec's `measurement` section. The result has the fields of check.json.
    """
    return check_by_hand(Path(folder), paths, _validated(Measurement, options))


def _validated(model: type[Model], values: dict[str, Any]) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError("\n".join(map(str, complaints(error, model)))) from None
