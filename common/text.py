"""Open, decompress and decode input files. Every reader gets its text from here."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import InputError, warn
from .guard import note_read

FilePath = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
"""An input file may have this many bytes after decompression."""

_UNPACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x5d\x00\x00": lzma.open,
}
"""A compressed file begins with the magic bytes of gzip, bzip2, xz or the older lzma format."""
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 2**20
_SNIFFED_BYTES = 4096
_SURROGATE = re.compile("[\ud800-\udfff]")


def display_name(path: FilePath) -> str:
    """Return the name by which messages call a file, which is `<stdin>` for `-`."""
    return "<stdin>" if os.fspath(path) == "-" else os.fspath(path)


def legible(text: str) -> str:
    """Return text that UTF-8 can encode, with lone surrogates turned into Latin-1 letters.

    Python gives such surrogates for the bytes of a file name that are not UTF-8, and no file, font
    or database takes them.
    """
    return _SURROGATE.sub(lambda found: chr(ord(found[0]) & 0xFF | 0x80), text)


def note_input(path: FilePath) -> None:
    """Record a file, or for `-` the source of standard input, so that no output replaces it."""
    if os.fspath(path) != "-":
        note_read(path)
    elif sys.stdin is None:
        raise InputError("is closed", display_name(path))
    else:
        with suppress(io.UnsupportedOperation):
            note_read(sys.stdin.fileno())


def read_bytes(path: FilePath, limit: int = MAX_BYTES) -> bytes:
    """Return the bytes of a file, or of standard input for `-`, decompressed if need be."""
    name = display_name(path)
    note_input(path)
    try:
        if os.fspath(path) == "-":
            data = _read_within(sys.stdin.buffer, limit, name)
        else:
            with Path(path).open("rb") as stream:
                data = _read_within(stream, limit, name)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", name) from None
    return unpack(data, name, limit)


def unpack(data: bytes, name: str, limit: int = MAX_BYTES) -> bytes:
    """Return `data` decompressed if its first bytes show it to be compressed, or else as it is."""
    for magic, opener in _UNPACKERS.items():
        if data.startswith(magic):
            try:
                return _read_within(opener(io.BytesIO(data)), limit, name)
            except (OSError, EOFError, lzma.LZMAError, zlib.error):
                raise InputError("the compressed file is truncated or damaged", name) from None
    return data


def _read_within(stream: io.BufferedIOBase | Any, limit: int, name: str) -> bytes:
    """Return all bytes of a stream, or raise an InputError as soon as they exceed `limit`."""
    buffer = io.BytesIO()
    while block := stream.read(_BLOCK):
        buffer.write(block)
        if buffer.tell() > limit:
            size = f"{limit / 2**20:g} MiB"
            raise InputError(f"is larger than the limit of {size} (after decompression)", name)
    return buffer.getvalue()


def decode(data: bytes, name: str) -> str:
    """Return the text in the bytes of the file `name`, with every line ending as a newline.

    UTF-8, UTF-16 and UTF-32 are recognised, and other text is read as Windows-1252 with a warning.
    Raise an InputError for a binary file.
    """
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"begins as {encoding} text but does not go on so", name) from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(f"{name}: is not UTF-8, so its non-ASCII letters were read as Windows-1252")
    # Some programs repeat the byte-order mark, pad with zeros, or end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is a binary file, not text", name)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or a pattern of zero bytes shows, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside nearly every ASCII letter.
    even = data[0:_SNIFFED_BYTES:2]
    odd = data[1:_SNIFFED_BYTES:2]
    if odd.count(0) > len(odd) / 2 > 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 4 * odd.count(0):
        return "utf-16-be"
    return None


def read_text(path: FilePath, limit: int = MAX_BYTES) -> str:
    """Return the decompressed and decoded text of a file, or of standard input for `-`."""
    return decode(read_bytes(path, limit), display_name(path))


def iter_lines(text: str) -> Iterator[str]:
    """Yield the lines of `text`, without holding them all at once."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _BLOCK)
        if stop < 0:
            stop = len(text)
        yield from text[start:stop].split("\n")
        start = stop + 1
