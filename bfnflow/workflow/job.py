"""Call a function in a process of its own, without a shell, which ends when its parent does."""

import os
import pkgutil
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from bfnflow.errors import InputError
from bfnflow.workflow.events import tell

REFUSED = 2


def start(function: str, folder: Path, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Start `module:function`(folder, *arguments). `options` go to Popen."""
    command = [sys.executable, "-P", "-m", __name__, function, str(folder), *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, **options)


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
        pkgutil.resolve_name(function)(Path(folder), *arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        tell(Path(folder), str(error), "refusal")
        return REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
