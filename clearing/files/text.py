"""Bytes and text from a user's file."""

import codecs
import logging
from pathlib import Path

from clearing import limits
from clearing.errors import InputError

log = logging.getLogger(__name__)

# UTF-32 first: its little-endian mark starts with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        size = path.stat().st_size
        if size > limits.FILE_BYTES:
            raise InputError(f"{path}: {size / 2**20:,.0f} MB is over the limit of {limits.FILE_BYTES // 2**20} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decode(raw: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, with `\\n` for every line end. What the file marks outranks `encoding`."""
    marked = _marked(raw)
    for candidate in [marked] if marked else ["utf-8", encoding or "cp1252"]:
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        if "\0" in text:
            break
        if candidate == "cp1252" and not encoding:
            log.warning("%s: not UTF-8, so read as Windows-1252; if names look wrong, set files.encoding", path)
        return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: not text in {marked or encoding or 'UTF-8'}; save it as UTF-8, or set files.encoding")


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def _marked(raw: bytes) -> str | None:
    for mark, encoding in MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > len(raw[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
