import codecs
import pickle

import pytest

from bfnflow.errors import InputError
from bfnflow.text import read_text

TEXT = "! 25 °C, café\n# GHz S MA R 50\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"],
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, end):
    path = tmp_path / "a.txt"
    path.write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(path, limit_bytes=1000) == TEXT


def test_a_utf8_mark_before_a_legacy_code_page_is_dropped(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(codecs.BOM_UTF8 + TEXT.encode("cp1252") + b"\x1a")
    assert read_text(path, limit_bytes=1000) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pickle.dumps({"a": 1}), "binary"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
        (b"x" * 1001, "larger than the limit"),
    ],
)
def test_unusable_files_are_refused_by_name(tmp_path, data, cause):
    path = tmp_path / "a.txt"
    path.write_bytes(data)
    with pytest.raises(InputError, match=rf"a\.txt: .*{cause}"):
        read_text(path, limit_bytes=1000)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent", limit_bytes=1000)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, limit_bytes=1000)


def test_a_stray_legacy_byte_and_padding_spoil_nothing_else(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes("café ".encode() + b"\xb0C\0\0\n")
    assert read_text(path, limit_bytes=1000) == "café °C\n"
