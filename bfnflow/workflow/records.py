"""Snakemake's rerun triggers, where its own records do not reach.

Snakemake keeps the params of each job under `.snakemake` in its working directory. A results folder can
outlive those records, or be brought up to date from another working directory. Snakemake then sees no
change of params, and would take stale files for current ones. So each folder has a stamp beside the records,
as an input of its jobs, and the stamp is renewed when the folder is not as the records describe it.

No rule may mark an input as `ancient`: Snakemake skips its check of params for a job that follows one which
must run.
"""

import secrets
from pathlib import Path

from bfnflow.files import file_digest, write_text
from bfnflow.workflow.folder import WORK
from bfnflow.workflow.stages import digest

_TOKEN = f"{WORK}/token"


def stamp(folder: Path, purpose: str) -> Path:
    return Path(".snakemake/bfnflow", f"{digest(str(folder))}.{purpose}")


def renew(folder: Path, purpose: str, *, stale: bool) -> None:
    """Make the jobs that read a stamp run again, if their results are stale."""
    if stale or not stamp(folder, purpose).exists():
        write_text(stamp(folder, purpose), secrets.token_hex(8))


def claim(folder: Path) -> None:
    """Note, in the folder and beside the records, that these records describe the folder's work."""
    token = secrets.token_hex(8)
    for path in (folder / _TOKEN, stamp(folder, "token")):
        write_text(path, token)


def is_claimed(folder: Path) -> bool:
    token = file_digest(folder / _TOKEN)
    return token is not None and token == file_digest(stamp(folder, "token"))
