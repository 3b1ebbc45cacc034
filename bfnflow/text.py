"""Decode the text files that users supply, however their editor or instrument saved them."""

import codecs
import re
import stat
from pathlib import Path

from bfnflow.errors import InputError

_MARKS = (  # UTF-32 comes first, as its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 4096
_HIGH_BYTES = bytes(range(128, 256)).decode("cp1252", errors="replace")
_PADDING = re.compile(r"\x00{1,256}(?=[\r\n])")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: str | Path, *, limit_bytes: int) -> str:
    """The file's text, with no byte-order mark and with "\\n" as its only line end.

    UTF-8, UTF-16 and UTF-32 are recognised with or without a mark. Other bytes are read as Windows-1252,
    which leaves numbers and keywords intact whatever the real code page was. A file that is missing, binary
    or larger than `limit_bytes` raises InputError.
    """
    path = Path(path)
    text = _decode(path, _read_bytes(path, limit_bytes))
    if "\0" in text:
        text = _PADDING.sub("", text)  # some instruments pad their comment lines
    if "\0" in text:
        raise InputError(f"{path}: holds binary data, not text")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder, not a file")
        if status.st_size <= limit_bytes:
            with path.open("rb") as file:  # a pipe or a device has no size, so it is read up to the limit
                data = file.read(-1 if stat.S_ISREG(status.st_mode) else limit_bytes + 1)
            if len(data) <= limit_bytes:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: is larger than the limit of {round(limit_bytes / 1e6, 3):,g} MB")


def _decode(path: Path, data: bytes) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{path}: is binary, or {encoding.upper()} text that is cut off") from None
    if _CONTROL.search(data[:_HEAD_BYTES].replace(b"\0", b"").decode("latin-1")):
        raise InputError(f"{path}: holds binary data, not text")
    return data.decode("utf-8", errors="bfnflow.cp1252")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return _HIGH_BYTES[error.object[error.start] - 128], error.start + 1


codecs.register_error("bfnflow.cp1252", _as_cp1252)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from the mark, or else from where the zero bytes of Latin letters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    lanes = [data[start:_HEAD_BYTES:4] for start in range(4)]
    zeros = "".join("0" if 2 * lane.count(0) > len(lane) else "x" for lane in lanes)
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(zeros)
