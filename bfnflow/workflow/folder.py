"""Keep a results folder true to its spec.json, and leave the user's own files alone.

A stage writes into a scratch folder. Its files are then moved into place, and a receipt records the stage's
key and each file's digest. Only a file that matches its receipt is ever deleted; any other that is in the
way moves to `kept/`.
"""

import contextlib
import fcntl
import itertools
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bfnflow import stored
from bfnflow.errors import InputError
from bfnflow.files import read_json, write_json, write_text
from bfnflow.spec import Spec
from bfnflow.stored import Request, read_request, write_request
from bfnflow.workflow.events import tell
from bfnflow.workflow.stages import STAGES, file_digest, file_names, wanted_stages

STATE = ".bfnflow"
CURRENT = f"{STATE}/current"
"""Exists while the folder needs no clearing out. Asking for it is what starts the rule `spec`."""
FORMAT = 1
_EM_WORK = f"{STATE}/em"


def read_spec(folder: Path) -> Spec:
    return read_request(folder).spec


@contextmanager
def publishing(folder: Path, stage: str, key: str | None = None) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, what it holds becomes the stage's results."""
    key = key or read_request(folder).keys[stage]
    scratch = folder / STATE / "scratch" / stage
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        yield scratch
        names = sorted(path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file())
        discard(folder, "report")
        discard(folder, stage)
        _set_aside(folder, names)
        files = {name: file_digest(scratch / name) for name in names}
        write_json(_receipt_path(folder, stage), {"format": FORMAT, "key": key, "files": files})
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(scratch / name, folder / name)
            (folder / name).touch()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def discard(folder: Path, stage: str) -> None:
    """Remove a stage's results."""
    files = _receipt(folder, stage).get("files", {})
    for name, digest in files.items():
        if file_digest(folder / name) == digest:
            (folder / name).unlink(missing_ok=True)
    _set_aside(folder, files)
    for name in files:
        for parent in Path(name).parents[:-1]:
            with contextlib.suppress(OSError):
                (folder / parent).rmdir()
    _receipt_path(folder, stage).unlink(missing_ok=True)


def stale_stages(folder: Path, request: Request, earlier: Request | None) -> set[str]:
    """The stages whose results, finished or not, do not belong to `request` or are damaged."""
    stale = set()
    for stage, key in request.keys.items():
        fixed = file_names(stage, request.spec)
        if receipt := _receipt(folder, stage):
            sound = receipt["key"] == key and all(
                file_digest(folder / name) == digest if name in fixed else (folder / name).exists()
                for name, digest in receipt["files"].items()
            )
        else:
            sound = (
                earlier is not None and earlier.keys.get(stage) == key and not (folder / fixed[0]).exists()
            )
        if not sound:
            stale.add(stage)
    return stale | {"report"} if stale else stale


def adopt(folder: Path, request: Request, earlier: Request | None) -> None:
    """Clear out what does not belong to `request`, then store it."""
    if earlier is None or earlier.keys.get("tune") != request.keys["tune"]:
        shutil.rmtree(folder / _EM_WORK, ignore_errors=True)
    if has_receipt(folder, "tune") and not request.em:
        tell(folder, "Without --em, the untuned board replaces the tuned one. The solver's cache is kept.")
    wanted = wanted_stages(request.spec, request.em)
    for stage in stale_stages(folder, request, earlier):
        if earlier and not has_receipt(folder, stage):  # a folder that was copied without its receipts
            names = file_names(stage, earlier.spec)
            if (folder / names[0]).exists():
                _set_aside(folder, [*names, *STAGES[stage].beside])
        discard(folder, stage)
        _set_aside(folder, file_names(stage, request.spec)[: None if stage in wanted else 1])
    write_request(folder, request)
    write_text(folder / CURRENT, "")


def clear(folder: Path) -> None:
    """Remove the results of every stage."""
    shutil.rmtree(folder / _EM_WORK, ignore_errors=True)
    for stage in STAGES:
        discard(folder, stage)


def earlier_request(folder: Path) -> Request | None:
    try:
        return read_request(folder)
    except InputError:
        return None


def refuse_clashes(folder: Path, request: Request, inputs: Sequence[Path]) -> None:
    """Raise if a result would take the place of an input, or of a file in a folder that is not yet ours."""
    wanted = wanted_stages(request.spec, request.em)
    names = [stored.FILE]
    for stage in STAGES:
        names += file_names(stage, request.spec)[: None if stage in wanted else 1]
    logs = [f"logs/{name}.log" for name in ("snakemake", "spec", *STAGES)]
    refuse_names(folder, logs, inputs, ours=(folder / STATE).is_dir() or earlier_request(folder) is not None)
    recorded = [name for stage in STAGES for name in _receipt(folder, stage).get("files", ())]
    refuse_names(folder, names + recorded, inputs, ours=bool(recorded or earlier_request(folder)))


def refuse_names(folder: Path, names: Iterable[str], inputs: Iterable[Path], *, ours: bool) -> None:
    protected = {path.resolve() for path in inputs}
    for name in names:
        path = folder / name
        if path.resolve() in protected or (path.exists() and not ours):
            raise InputError(f"{path}: a result would replace this file; rename it or choose another --out")
        if (blocker := next(each for each in path.absolute().parents if each.exists())).is_file():
            raise InputError(f"{blocker}: is a file, where the results need a folder")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out. The system releases the lock of a run that is killed."""
    try:
        (folder / STATE).mkdir(parents=True, exist_ok=True)
        file = (folder / STATE / "lock").open("w")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another run is working here; wait for it or stop it") from None
        except OSError:
            pass  # some cluster file systems have no locks
        yield


def has_receipt(folder: Path, stage: str) -> bool:
    return bool(_receipt(folder, stage))


def _receipt_path(folder: Path, stage: str) -> Path:
    return folder / STATE / "receipts" / f"{stage}.json"


def _receipt(folder: Path, stage: str) -> dict[str, Any]:
    """Empty if it is absent or damaged, or names a file outside the folder."""
    try:
        receipt = read_json(_receipt_path(folder, stage), FORMAT)
    except InputError:
        return {}
    files = receipt.get("files")
    inside = isinstance(files, dict) and not any(
        Path(n).is_absolute() or ".." in Path(n).parts for n in files
    )
    return receipt if inside and "key" in receipt else {}


def _set_aside(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            places = (folder / "kept" / str(count) / name for count in itertools.count(1))
            place = next(each for each in places if not each.exists())
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(folder / name, place)
            tell(folder, f"{name} is not as bfnflow wrote it, so it was moved to {place.relative_to(folder)}")
