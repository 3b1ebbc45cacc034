"""Call a function in a process of its own, without a shell, which ends when its parent does.

In another workflow, Snakemake's --force-use-threads starts each job about two seconds sooner.
"""

import os
import pkgutil
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from bfnflow.errors import InputError
from bfnflow.workflow.events import read_events, tell

REFUSED = 2
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def start(function: str, folder: Path, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Start `module:function`(folder, *arguments), of bfnflow.workflow. `options` go to Popen."""
    command = [sys.executable, "-P", "-m", __name__, function, str(folder), *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, **options)


def call(function: str, folder: Path, log: Path, *arguments: str) -> str | None:
    """Run a job on one thread, and return why it failed, if it did."""
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
    log.parent.mkdir(parents=True, exist_ok=True)
    with (
        log.open("w") as file,
        start(function, folder, *arguments, stdout=file, stderr=file, env=environment) as child,
    ):
        status = child.wait()
    if not status:
        return None
    refusals = [event.text for event in read_events(folder) if event.kind == "refusal"]
    if status == REFUSED and refusals:
        return refusals[-1]
    last_line = log.read_text(errors="replace").strip().rpartition("\n")[2]
    cause = "was killed, perhaps for want of memory" if status == -signal.SIGKILL else f"failed: {last_line}"
    tell(folder, message := f"{log.stem} {cause} (see {log.absolute()})", "fault")
    return message


def _end_with_parent() -> None:
    """The parent never writes to standard input, so reading it returns only when the parent is gone."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _main(function: str, folder: str, *arguments: str) -> int:
    _end_with_parent()
    try:
        pkgutil.resolve_name(f"bfnflow.workflow.{function}")(Path(folder), *arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        tell(Path(folder), str(error), "refusal")
        return REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
