"""The plan of a run, which the rules know as `flow`."""

import os
import shutil
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from snakemake.io import ancient
from snakemake_interface_common.exceptions import WorkflowError

from bfnflow import stored
from bfnflow.errors import InputError
from bfnflow.workflow import job
from bfnflow.workflow.designs import Design, load_designs, parse_sweeps
from bfnflow.workflow.events import forget_events, read_events, tell
from bfnflow.workflow.folder import (
    CURRENT,
    STATE,
    adopt,
    discard,
    earlier_request,
    locked,
    publishing,
    stale_stages,
)
from bfnflow.workflow.order import Order, read_order
from bfnflow.workflow.stages import STAGES, digest, file_names, wanted_stages

_EM_VARIABLE = "BFNFLOW_EM"
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def plan_for(workflow: Any, default_spec: Path) -> "Plan":
    """The plan that `bfnflow run` left, or else the one that Snakemake's command line describes."""
    try:
        if "order" in workflow.config_settings.config:
            order = read_order(Path(workflow.config["order"]))
            return Plan(order, main=workflow.is_main_process, guarded=True)
        order = _order_from(workflow, default_spec)
        if workflow.is_main_process:
            order.refuse_clashes(Path())
        return Plan(order, main=workflow.is_main_process, guarded=False)
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(job.REFUSED) from None


def _order_from(workflow: Any, default_spec: Path) -> Order:
    """Specs are read from their files again, as Snakemake's reader merges them and hides repeated keys."""
    changes = dict(workflow.config_settings.config)
    switch = False if isinstance(changes.get("em"), dict) else changes.pop("em", False)
    if workflow.is_main_process:  # Snakemake names its targets only after the Snakefile is read
        wanted = str(switch).lower() in ("true", "yes", "1") or "em" in sys.argv[1:]
        os.environ[_EM_VARIABLE] = "1" if wanted else ""  # jobs on a cluster inherit it
    sweeps = parse_sweeps([text for text in str(changes.pop("sweep", "")).split(";") if text])
    sources = list(workflow.config_settings.configfiles) or [default_spec]
    em = bool(os.environ.get(_EM_VARIABLE))
    designs = load_designs(sources, sweeps, em=em, changes=dict(_dotted(changes)))
    return Order(designs, root="results", nested=True, compared=len(designs) > 1)


def _dotted(values: dict[str, Any], prefix: str = "") -> list[tuple[str, Any]]:
    return [
        entry
        for key, value in values.items()
        for entry in (
            _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
        )
    ]


class Plan:
    """File patterns, input functions and job bodies for the rules.

    Only checked labels ever stand in a pattern: `bfnflow run` starts Snakemake inside the output folder.
    """

    def __init__(self, order: Order, *, main: bool, guarded: bool) -> None:
        self.order, self._guarded, self._locks = order, guarded, ExitStack()
        self._designs = {design.label: design for design in order.designs}
        self._earlier = {design.label: earlier_request(order.folder(design)) for design in order.designs}
        self._stale: dict[str, set[str]] = {}
        for design in order.designs if main else ():
            folder = order.folder(design)
            self._stale[design.label] = stale_stages(folder, design.request, self._earlier[design.label])
            if self._stale[design.label]:
                (folder / CURRENT).unlink(missing_ok=True)

    # Patterns and input functions

    def path(self, name: str) -> str:
        """The pattern of a file in a design's results folder."""
        return str(Path(self.order.root, "{design}" if self.order.nested else "", name))

    def design(self, wildcards: Any) -> stored.Request:
        return self._design(wildcards).request

    def folder(self, wildcards: Any) -> Path:
        return self.order.folder(self._design(wildcards))

    def spec(self, stage: str) -> Callable[[Any], Any]:
        """spec.json as an input, whose renewal counts only if the stage is affected."""

        def spec_file(wildcards: Any) -> Any:
            path = str(self.folder(wildcards) / stored.FILE)
            return path if stage in self._stale.get(self._design(wildcards).label, ()) else ancient(path)

        return spec_file

    def key(self, stage: str) -> Callable[[Any], str]:
        return lambda wildcards: self.design(wildcards).keys[stage]

    def results(self, *stages: str) -> Callable[[Any], list[str]]:
        """The files that stand for those of the stages that the design has."""
        return lambda wildcards: self._files(self._design(wildcards), stages)

    def chosen_board(self, wildcards: Any) -> str:
        return self._files(self._design(wildcards), ["tune" if self.design(wildcards).em else "trim"])[0]

    def design_targets(self) -> list[str]:
        order = self.order
        return [
            str(order.folder(each) / name) for each in order.designs for name in (CURRENT, *order.files(each))
        ]

    def targets(self) -> list[str]:
        return self.design_targets() + (self.order.comparison() if self.order.compared else [])

    def comparison_key(self) -> str:
        return digest([(design.label, design.request.keys) for design in self.order.designs])

    def _design(self, wildcards: Any) -> Design:
        if not self.order.nested:
            return self.order.designs[0]
        if wildcards.design not in self._designs:
            raise WorkflowError(f"No spec of this run is named {wildcards.design}; give it with --configfile")
        return self._designs[wildcards.design]

    def _files(self, design: Design, stages: Sequence[str]) -> list[str]:
        spec, folder = design.request.spec, self.order.folder(design)
        wanted = wanted_stages(spec, design.request.em)
        return [str(folder / file_names(stage, spec)[0]) for stage in stages if stage in wanted]

    # Handlers and job bodies

    def begin(self) -> None:
        """Take the folders, unless `bfnflow run` holds them. Any work makes a comparison stale."""
        for design in () if self._guarded else self.order.designs:
            try:
                self._locks.enter_context(locked(self.order.folder(design)))
            except InputError as error:
                raise WorkflowError(str(error)) from None
            forget_events(self.order.folder(design))
        if self.order.nested:
            discard(Path(self.order.root), "comparison")

    def store_spec(self, wildcards: Any) -> None:
        design, folder = self._design(wildcards), self.folder(wildcards)
        adopt(folder, design.request, self._earlier[design.label])

    def choose_board(self, wildcards: Any) -> None:
        with publishing(self.folder(wildcards), "board") as out:
            shutil.copyfile(self.chosen_board(wildcards), out / "board.json")

    def step(self, stage: str, wildcards: Any, log: Sequence[str]) -> None:
        """Run the stage's function in `bfnflow.workflow.steps`."""
        folder, title, start = self.folder(wildcards), STAGES[stage].title, time.monotonic()
        tell(folder, f"{title} ...")
        self.run("bfnflow.workflow.steps:perform", wildcards, log, stage)
        tell(folder, f"{title} done in {time.monotonic() - start:.1f} s")

    def run(self, function: str, wildcards: Any, log: Sequence[str], *arguments: Any) -> None:
        """Call `module:function`(folder, *arguments as text) in a process of its own."""
        _call(function, self.folder(wildcards), Path(log[0]), [str(each) for each in arguments])

    def compare(self) -> None:
        """Write the comparison, in which a design that failed has a row too."""
        if self.order.compared:
            root = Path(self.order.root)
            self.order.write(root / STATE / "compared.json")
            _call("bfnflow.workflow.steps:compare", root, root / "logs/comparison.log", [])


def _call(function: str, folder: Path, log: Path, arguments: list[str]) -> None:
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
    log.parent.mkdir(parents=True, exist_ok=True)
    with (
        log.open("w") as file,
        job.start(function, folder, *arguments, stdout=file, stderr=file, env=environment) as child,
    ):
        status = child.wait()
    refusals = [event.text for event in read_events(folder) if event.kind == "refusal"]
    if status == job.REFUSED and refusals:
        raise WorkflowError(refusals[-1])
    if status:
        last_line = log.read_text(errors="replace").strip().rpartition("\n")[2]
        cause = (
            "was killed, perhaps for want of memory" if status == -signal.SIGKILL else f"failed: {last_line}"
        )
        tell(folder, message := f"{log.stem} {cause} (see {log.absolute()})", "fault")
        raise WorkflowError(message)
