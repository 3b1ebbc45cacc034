"""Find the files of a check, and put each on its board ports."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bfnflow.errors import InputError
from bfnflow.measurement.names import ENDING, MapRow, check_ports, ports_in_name, read_map
from bfnflow.measurement.sweeps import Sweep, load_sweep
from bfnflow.spec import Spec
from bfnflow.spec.measurement import Measurement

_STANDARDS = {"short": "short", "open": "open", "load": "load|match", "thru": "thru|through"}
_OWN_RESULTS = re.compile(r"(circuit|em)\.s\d+p")
_MOST_LISTED = 12


@dataclass(frozen=True)
class Found:
    """The files of a check, by their role."""

    board: tuple[Path, ...]
    coupon: tuple[Path, ...]
    """The short line and the long one, or nothing."""
    standards: dict[str, tuple[Path, ...]]
    notes: tuple[str, ...]


def files_read(spec: Spec) -> list[Path]:
    """Every outside file that the spec's own check reads."""
    options = spec.measurement
    found = find_files(options.files, options)
    standards = [path for paths in found.standards.values() for path in paths]
    singles = [path for path in (options.map, options.thru_2x, options.antenna) if path]
    return [*found.board, *found.coupon, *standards, *singles]


def find_files(paths: Iterable[str | Path], options: Measurement) -> Found:
    """Files that are named, and the Touchstone files directly inside folders that are named."""
    paths = [Path(path) for path in paths]
    listed = [file for path in paths for file in (_folder(path) if path.is_dir() else [path])]
    files = list({file.resolve(): file for file in listed}.values())
    coupon, notes = (options.coupon, ()) if options.coupon else _coupon_files(files)
    taken = {path.resolve() for path in (options.thru_2x, options.antenna, *coupon) if path}
    standards = _standards(options.calibration, taken) if options.calibration else {}
    taken |= {path.resolve() for group in standards.values() for path in group}
    board = tuple(file for file in files if file.resolve() not in taken and not _is_coupon(file))
    if not board and not coupon:
        shown = ", ".join(map(str, paths)) or "the check"
        raise InputError(f"{shown}: holds no measurement of the board (.s2p, .s4p, ... or .ts)")
    return Found(board, tuple(coupon), standards, notes)


def _folder(folder: Path) -> list[Path]:
    """A results folder's own simulations are no measurements, so they count only when named."""
    try:
        entries = sorted(folder.iterdir(), key=_natural)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    is_results = (folder / "synthesis.json").exists()
    return [
        path
        for path in entries
        if re.fullmatch(ENDING, path.suffix.lower())
        and not path.name.startswith(".")
        and not path.is_dir()
        and not (is_results and _OWN_RESULTS.fullmatch(path.name))
    ]


def _natural(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name.lower())


def _is_coupon(path: Path) -> bool:
    return bool(re.search("coupon.*(short|long)|(short|long).*coupon", path.stem.lower()))


def _coupon_files(files: Sequence[Path]) -> tuple[tuple[Path, ...], tuple[str, ...]]:
    lines = [file for file in files if _is_coupon(file)]
    short = [file for file in lines if "short" in file.stem.lower()]
    if len(lines) == 2 and len(short) == 1:
        return (short[0], lines[1 - lines.index(short[0])]), ()
    return (), ("The coupon was left out: it takes one short and one long sweep.",) if lines else ()


def _standard_in(path: Path) -> str | None:
    kinds = [kind for kind, words in _STANDARDS.items() if re.search(words, path.stem.lower())]
    return kinds[0] if len(kinds) == 1 and not _is_coupon(path) else None


def _standards(folder: Path, taken: set[Path]) -> dict[str, tuple[Path, ...]]:
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; the calibration is a folder of raw standards")
    files = [file for file in _folder(folder) if file.resolve() not in taken]
    standards = {kind: tuple(file for file in files if _standard_in(file) == kind) for kind in _STANDARDS}
    for kind, group in standards.items():
        one_per_port = len(group) == 2 and all(file.suffix.lower() == ".s1p" for file in group)
        if len(group) != 1 and not one_per_port:
            raise InputError(
                f"{folder}: needs one Touchstone file with '{kind}' in its name, not {len(group)}"
            )
    return standards


def load_board_sweeps(
    files: Sequence[Path], map_path: Path | None, board_ports: int, span_ghz: tuple[float, float]
) -> tuple[list[Sweep], list[str]]:
    """The sweeps on their ports, cut to `span_ghz`, and notes on what was left out."""
    rows = read_map(map_path) if map_path else ()
    mapped = _match_rows(rows, files)
    absent = [row.path.name for row in rows if row.ports and row not in mapped.values()]
    notes = [f"The map lists files that were not found: {listing(absent)}."] if absent else []
    sweeps, refusals = [], []
    for file in files:
        if file in mapped and not mapped[file].ports:
            continue
        sweep = load_sweep(file)
        size = sweep.s.shape[1]
        try:
            ports = mapped[file].ports if file in mapped else ports_in_name(file.stem, size, board_ports)
            check_ports(ports, size, board_ports)
        except ValueError as error:
            hint = " (if it is a raw standard, give --calibration)" if _standard_in(file) else ""
            refusals.append(f"{file}: {error}{hint}")
            continue
        sweeps.append(_on_ports(sweep.within(*span_ghz), ports))
    if refusals:
        raise InputError(_refusal(refusals))
    return sweeps, notes


def _match_rows(rows: Sequence[MapRow], files: Sequence[Path]) -> dict[Path, MapRow]:
    """A row's path is taken from the map's folder; failing that, its bare name may match."""
    by_path = {row.path.resolve(): row for row in rows}
    matched = {file: by_path[file.resolve()] for file in files if file.resolve() in by_path}
    by_name: dict[str, list[MapRow]] = {}
    for row in set(rows) - set(matched.values()):
        by_name.setdefault(_plain_name(row.path), []).append(row)
    for file in set(files) - set(matched):
        if len(namesakes := by_name.get(_plain_name(file), [])) == 1:
            matched[file] = namesakes[0]
    return matched


def _plain_name(path: Path) -> str:
    """Windows ignores case, and macOS stores accents as separate characters."""
    return unicodedata.normalize("NFC", path.name).casefold()


def _on_ports(sweep: Sweep, ports: tuple[int, ...]) -> Sweep:
    used = np.flatnonzero(ports)
    return replace(sweep, s=sweep.s[:, used[:, None], used], ports=tuple(port for port in ports if port))


def _refusal(refusals: Sequence[str]) -> str:
    more = [f"and {len(refusals) - _MOST_LISTED} more"] if len(refusals) > _MOST_LISTED else []
    remedy = (
        "Name each file after its board ports in the analyser's order (P1P3.s2p), or give --map a table "
        "with rows such as 'sweep7.s2p, 1, 3' and 'other.s2p, skip'."
    )
    return "\n".join([*refusals[:_MOST_LISTED], *more, remedy])


def listing(items: Sequence[str]) -> str:
    """The first few items of a list, for a sentence."""
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more
