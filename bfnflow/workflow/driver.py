"""Run Snakemake on an order, and pass on what its jobs say."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import psutil

from bfnflow.errors import InputError
from bfnflow.workflow import job
from bfnflow.workflow.events import Event, forget_events, read_events
from bfnflow.workflow.folder import STATE, clear, locked
from bfnflow.workflow.order import Order

LOG = "logs/snakemake.log"
_POLL_S = 0.1
_STOP_S = 10
_TAIL_LINES = 12


class WorkflowFault(RuntimeError):
    """A run that broke for a reason other than its input."""


@dataclass(frozen=True)
class Settings:
    cores: int | None = None
    profile: str | None = None
    """A Snakemake profile's folder, or the name of one in workflow/profiles."""
    verbose: bool = False
    """Let Snakemake write to the terminal, in place of its log file."""
    force: bool = False
    """Redo every stage."""


def workflow_home() -> Path:
    """The folder of the Snakefile: inside an installed package, or else the checkout."""
    package = Path(__file__).parent.parent
    return package / "bundled" if (package / "bundled").is_dir() else package.parent


def execute(
    order: Order, out: Path, settings: Settings, say: Callable[[str], None]
) -> dict[str, list[Event]]:
    """Bring `out` up to date. Returns the refusals and faults of each design that has any, by label."""
    arguments = _arguments(settings)
    order.refuse_clashes(out)
    folders = {design.label: out / order.folder(design) for design in order.designs}
    with ExitStack() as stack:
        for folder in {out, *folders.values()}:
            stack.enter_context(locked(folder))
            forget_events(folder)
        for folder in folders.values() if settings.force else ():
            clear(folder)
        order.write(out / STATE / "order.json")
        (out / LOG).parent.mkdir(exist_ok=True)
        log = None if settings.verbose else stack.enter_context((out / LOG).open("w"))
        options = {"stdout": log, "stderr": log, "cwd": out, "env": os.environ | _writable_caches(out)}
        child = stack.enter_context(job.start(f"{__name__}:snakemake", Path(), *arguments, **options))
        _relay(child, folders, say, labelled=order.nested)
    failed = {
        design.label: events
        for design in order.designs
        if (events := order.failures(design, folders[design.label]))
    }
    told = any(event.kind != "progress" for folder in folders.values() for event in read_events(folder))
    if child.returncode and not told:
        message = "Snakemake failed."
        if not settings.verbose:
            tail = (out / LOG).read_text(errors="replace").splitlines()[-_TAIL_LINES:]
            message = "\n".join([f"{message} The end of {out / LOG}:", *tail])
        raise WorkflowFault(message)
    return failed


def snakemake(_: Path, *arguments: str) -> None:
    from snakemake.cli import main

    main(list(arguments))


def _arguments(settings: Settings) -> list[str]:
    home = workflow_home()
    arguments = ["--snakefile", str(home / "Snakefile"), "--nocolor", "--config", f"order={STATE}/order.json"]
    arguments += ["--workflow-profile", str(home / "profiles/default")]
    if settings.profile:
        choices = (home / "workflow/profiles" / settings.profile, Path(settings.profile).absolute())
        profile = next((each for each in choices if any(each.glob("*.yaml"))), None)
        if profile is None:
            raise InputError(f"--profile {settings.profile}: give `slurm`, or a folder with a config.yaml")
        if profile == home / "workflow/profiles/slurm" and not find_spec("snakemake_executor_plugin_slurm"):
            raise InputError("--profile slurm needs its plugin: pip install snakemake-executor-plugin-slurm")
        arguments += ["--profile", str(profile)]
    else:
        arguments += ["--resources", f"mem_mb={psutil.virtual_memory().total * 9 // 10 // 2**20}"]
    if settings.cores:
        arguments += ["--cores", str(settings.cores)]
    return arguments


def _writable_caches(out: Path) -> dict[str, str]:
    """Snakemake and Matplotlib cache under the home folder. If it is read-only, they cache in `out`."""
    with suppress(OSError, RuntimeError):  # the second, when there is no home at all
        cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "snakemake"
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
        return {}
    own = (out / STATE / "cache").absolute()
    return {"XDG_CACHE_HOME": str(own), "MPLCONFIGDIR": str(own / "matplotlib")}


def _relay(
    child: "subprocess.Popen[bytes]", folders: dict[str, Path], say: Callable[[str], None], *, labelled: bool
) -> None:
    seen = dict.fromkeys(folders, 0)
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                child.wait(_POLL_S)
            for label, folder in folders.items():
                events = read_events(folder)
                for event in events[seen[label] :]:
                    if event.kind == "progress":
                        say(f"{label}: {event.text}" if labelled else event.text)
                seen[label] = len(events)
            if child.returncode is not None:
                return
    except KeyboardInterrupt:  # Snakemake must hear of it too, to cancel its jobs on a cluster
        with suppress(subprocess.TimeoutExpired):
            child.wait(1)
        child.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            child.wait(_STOP_S)
        raise
