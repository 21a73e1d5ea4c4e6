"""Bytes to text: byte-order marks, UTF-16, declared encodings, code pages and line ends."""

import codecs
import re
from collections.abc import Callable

from resample_gym.errors import InputError

Fail = Callable[[str, int | None], InputError]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding\s*=\s*[\"']([\w.-]+)")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def decode(data: bytes, encoding: str | None, fail: Fail) -> tuple[str, str | None]:
    """Return the text with `\\n` line ends, and the code page if it had to be guessed."""
    encoding = encoding or _marked_encoding(data)
    guessed = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = _unify_line_ends(data[: error.start].decode(encoding, "replace")).count("\n") + 1
            raise fail(f"this is not valid {encoding}. Save the file as UTF-8.", line) from None
        guessed = _guess_code_page(data, fail)
        text = data.decode(guessed, "replace")
    except (LookupError, ValueError):
        raise fail(f"unknown text encoding {encoding!r}. Save the file as UTF-8.", None) from None
    # Files that were joined carry marks in the middle, and DOS ended its files with Ctrl-Z.
    text = _unify_line_ends(text.replace("\ufeff", "").removesuffix("\x1a"))
    if control := _CONTROL.search(text):
        raise fail(
            f"found the control character {control[0]!r}, so the file is damaged or is not text.",
            text.count("\n", 0, control.start()) + 1,
        )
    return text, guessed


def _unify_line_ends(text: str) -> str:
    for end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(end, "\n")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its digits, separators and line ends.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(1, len(head) // 20, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    if declared := _XML_ENCODING.match(head):
        name = declared[1].decode()
        # Editors change a file's encoding and leave its declaration, so UTF-x is not believed.
        return None if name.lower().startswith("utf") else name
    return None


def _guess_code_page(data: bytes, fail: Fail) -> str:
    return "cp1252"
