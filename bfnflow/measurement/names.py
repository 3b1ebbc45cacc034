"""Which board ports a file was measured on: from its name, or from a map file. Nothing is guessed."""

import re
from dataclasses import dataclass
from pathlib import Path

from bfnflow.errors import InputError
from bfnflow.text import read_text

ENDING = r"\.(?:[syzhg](?:\d+|n)p|ts)"

_MAP_LIMIT_BYTES = 5_000_000
_START = r"(?:(?<![A-Za-z0-9])|(?<=[a-z0-9])(?=[A-Z])|(?<=\d)(?=p\d+p\d))"  # of a word; 3p5 is a number
_PORT = r"(?i:p(?:ort)?)[ _-]?\d{1,3}(?!\d)"
_CHAIN = re.compile(rf"{_START}{_PORT}(?:[ _,+-]*(?i:to)?[ _-]*{_PORT})*")
_PARAMETER = re.compile(rf"{_START}[Ss][ _(]?(\d{{1,6}})(?![\dPp])(?:[_,-](\d{{1,3}})(?![\dA-Za-z]))?")
_ROW = re.compile(rf"""["']?\s*(.+?(?:{ENDING}|\.txt))\s*["']?(?:[\s,;|:=]+(.*))?""", re.IGNORECASE)
_CELL = re.compile(r"(?:p|port)?(\d{1,4})(?:\.0+)?|-", re.IGNORECASE)


def ports_in_name(stem: str, file_ports: int, board_ports: int) -> tuple[int, ...]:
    """The board port on each analyser port, or 0 for none. Raises ValueError with the cause.

    `P1P3` lists them in the analyser's order. `S31` is the path from board port 1 to 3, saved as S21.
    A file with as many ports as the board needs no name.
    """
    chains = [tuple(map(int, re.findall(r"\d+", chain))) for chain in _CHAIN.findall(stem)]
    readings = {chain for chain in chains if len(chain) == file_ports}
    if file_ports == board_ports and not readings:
        return tuple(range(1, board_ports + 1))
    if file_ports <= 2:
        readings |= _parameter_readings(stem, file_ports, board_ports)
    if len(readings) > 1:
        shown = " or ".join("".join(f"P{port}" for port in each if port) for each in sorted(readings))
        raise ValueError(f"its name could mean {shown}")
    if not readings:
        raise ValueError(f"its name does not say which {file_ports} of the {board_ports} ports it holds")
    return readings.pop()


def _parameter_readings(stem: str, file_ports: int, board_ports: int) -> set[tuple[int, ...]]:
    pairs = set()
    for digits, more in _PARAMETER.findall(stem):
        splits = [(digits[:cut], digits[cut:]) for cut in range(1, len(digits))] + [(digits, more)]
        pairs |= {(int(b), int(a)) for a, b in splits if b and "0" not in (a[0], b[0])}
    pairs = {pair for pair in pairs if max(pair) <= board_ports}
    if file_ports == 1:
        return {(driven,) for driven, received in pairs if driven == received}
    return {(driven, 0 if driven == received else received) for driven, received in pairs}


def check_ports(ports: tuple[int, ...], file_ports: int, board_ports: int) -> None:
    """Raise ValueError unless these ports fit both the file and the board."""
    used = [port for port in ports if port]
    if len(ports) != file_ports:
        raise ValueError(f"it has {file_ports} ports, but the map gives it {len(ports)}")
    if max(used) > board_ports:
        raise ValueError(f"it names port {max(used)}, but the board has only {board_ports}")
    if len(set(used)) < len(used):
        raise ValueError("it names the same port twice")


@dataclass(frozen=True)
class MapRow:
    path: Path
    ports: tuple[int, ...]
    """Empty for a file that is to be skipped."""


def read_map(path: Path) -> tuple[MapRow, ...]:
    """Rows of a file name and its board ports, separated by commas, semicolons, tabs or blanks.

    `-` marks an analyser port that was not on the board, and `skip` a file to leave out. Lines above the
    first row, comments after `#` and columns after the ports are ignored.
    """
    rows: dict[Path, MapRow] = {}
    for number, line in enumerate(read_text(path, limit_bytes=_MAP_LIMIT_BYTES).split("\n"), 1):
        line = line.strip().lstrip(",;").strip()
        if not line.strip("\"',; \t") or line.lstrip('"').startswith(("#", "!")):
            continue
        match = _ROW.fullmatch(line[:2000])
        if not match and not rows:
            continue
        ports = _ports_in_cells(match[2] or "") if match else None
        if not match or ports is None:
            raise InputError(f"{path}: line {number}: expected a file and its ports, as in 'a.s2p, 1, 3'")
        row = MapRow(path.parent / match[1].replace("\\", "/"), ports)
        if rows.setdefault(row.path, row) != row:
            raise InputError(f"{path}: line {number}: {match[1]} was given other ports above")
    if not rows:
        raise InputError(f"{path}: holds no row with a file and its ports, such as 'a.s2p, 1, 3'")
    return tuple(rows.values())


def _ports_in_cells(text: str) -> tuple[int, ...] | None:
    cells = re.findall(r"""[^\s,;|"'\[\]()]+""", re.sub(r"(?i)port\s+", "port", text))
    if cells and cells[0].lower() == "skip":
        return ()
    ports = []
    for cell in cells:
        if not (match := _CELL.fullmatch(cell)):
            break
        ports.append(int(match[1] or 0))
    return tuple(ports) if any(ports) else None
