"""Turns a file into text: unpacks it, limits its size and decodes it."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from unicodedata import normalize

from ehgym.errors import InputError

MAX_FILE_BYTES = 200_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF document",
    b"\x80\x04\x95": "a Python pickle, which is not safe to open",
    b"\x80\x05\x95": "a Python pickle, which is not safe to open",
}


def refuse_too_large(name: str, size_bytes: int) -> None:
    """Refuse a file that is over the size limit, before or after unpacking."""
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{name} holds more than {MAX_FILE_BYTES / 1e6:g} MB, which is the limit. "
            "Export fewer columns or a shorter period."
        )


def read_bytes(path: Path, name: str) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    if not path.is_file():
        raise InputError(f"{name}: no such file in {path.parent}. Correct 'file'.")
    try:
        refuse_too_large(name, path.stat().st_size)
        with path.open("rb") as packed:
            is_gzip = packed.peek(2).startswith(b"\x1f\x8b")
            raw = (
                gzip.GzipFile(fileobj=packed).read(MAX_FILE_BYTES + 1) if is_gzip else packed.read()
            )
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged gzip file. Copy or pack it again.") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check 'file'.") from None
    refuse_too_large(name, len(raw))
    return raw


def decode(raw: bytes, name: str, encoding: str | None) -> str:
    """The text, with one kind of line end and no invisible characters."""
    for signature, kind in _OTHER_FORMATS.items():
        if raw.startswith(signature):
            raise InputError(f"{name} is {kind}. Save the table as CSV or plain xlsx.")
    marked = next((c for mark, c in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(raw[:2000])
    try:
        text = raw.decode(codec or "utf-8")
    except LookupError:
        raise InputError(
            f"{name}: unknown encoding '{encoding}'. Use a name like 'cp1251' or 'shift_jis'."
        ) from None
    except UnicodeError:
        if encoding or (codec or "utf-8") != "utf-8":
            raise InputError(
                f"{name} is not valid {codec}. Correct 'encoding', or save the file as UTF-8."
            ) from None
        # Digits are the same in every code page, so a wrong guess can only garble a header.
        text = raw.decode("cp1252", errors="replace")
    text = text.rstrip("\x00\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{name}, line {line}: a NUL byte, so it is damaged or not a text file. "
            "Save the table as CSV."
        )
    return plain_characters(text)


def plain_characters(text: str) -> str:
    """The text without invisible characters, and with ordinary digits."""
    if not text.isascii():
        for invisible in "\ufeff\u200b\u200e\u200f":
            text = text.replace(invisible, "")
        # East Asian keyboards type digits and their marks at full width.
        text = re.sub("[\uff0d-\uff1a]+", lambda wide: normalize("NFKC", wide[0]), text)
    return text


def _unmarked_utf16(head: bytes) -> str | None:
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else None
