"""Bytes to text: byte-order marks, UTF-16, declared encodings, code pages and line ends."""

import re
from collections.abc import Callable
from itertools import islice, pairwise

from resample_gym.errors import InputError

Fail = Callable[[str, int | None], InputError]

_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding\s*=\s*[\"']([\w.-]+)")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\ud800-\udfff]")
# In every code page below, these bytes are never part of a wider character.
_WORD = re.compile(rb"[^\x00-\x3f]+")
_SAMPLE_WORDS = 2000
_UTF8_ACCENT = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
_PUNCTUATION = "\u2018\u2019\u201c\u201d\u201e\xa0\xb4–—…«»°·®™©€¡¿²"
_OTHER_PAGES = [
    "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950", "cp850",
    "mac_roman",
]  # fmt: skip


def decode(data: bytes, encoding: str | None, fail: Fail) -> tuple[str, str | None]:
    """Return the text with `\\n` line ends, and the code page if it had to be guessed."""
    encoding = encoding or _marked_encoding(data)
    guessed = None
    # UTF-8 outranks an XML declaration, which editors leave as it is when they convert a file.
    if not encoding and not _is_utf8(data):
        declared = _XML_ENCODING.match(data)
        if declared and not declared[1].lower().startswith(b"utf"):
            encoding = declared[1].decode()
        else:
            encoding = guessed = _guess_code_page(data)
    encoding = encoding or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        raise fail(
            f"the byte {data[error.start]:#04x} is not valid in {encoding}, which the rest seems "
            "to be. Retype it, or save the file as UTF-8.",
            _unify_line_ends(before).count("\n") + 1,
        ) from None
    except (LookupError, ValueError):
        raise fail(f"unknown text encoding {encoding!r}. Save the file as UTF-8.", None) from None
    # Files that were joined carry marks in the middle, and DOS ended its files with Ctrl-Z.
    text = _unify_line_ends(text.replace("\ufeff", "").removesuffix("\x1a"))
    if control := _CONTROL.search(text):
        cause = f"found the control character {control[0]!r}, so the file is damaged or not text."
        raise fail(cause, text.count("\n", 0, control.start()) + 1)
    return text, guessed


def _unify_line_ends(text: str) -> str:
    for end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(end, "\n")
    return text


def _marked_encoding(data: bytes) -> str | None:
    # UTF-32's little-endian mark begins with UTF-16's, so it comes first.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its digits, separators and line ends.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(1, len(head) // 20, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(data: bytes) -> str | None:
    """The likeliest code page, or None if this is UTF-8 with something else mixed in."""
    lines = (line for line in data.splitlines() if not line.isascii())
    found = (word for line in lines for word in _WORD.findall(line) if not word.isascii())
    words = list(dict.fromkeys(word[:200] for word in islice(found, _SAMPLE_WORDS)))
    utf8 = [word for word in words if _is_utf8(word)]
    # Detectors often mistake one Latin page for another, so the commonest goes first.
    for page in ("cp1252", "cp1250"):
        legacy = [word.decode(page, "replace") for word in words if not _is_utf8(word)]
        if 5 * sum(not _reads_as_latin(word) for word in legacy) <= len(legacy):
            return None if len(utf8) >= len(legacy) or any(map(_UTF8_ACCENT.search, utf8)) else page
    if 2 * len(utf8) >= len(words):
        return None
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_OTHER_PAGES).best()
    return best.encoding if best else "cp1252"


def _reads_as_latin(word: str) -> bool:
    """Whether accents are scattered among plain letters, as in a language and not in mojibake."""
    letters = "".join(each for each in word if each.isalpha() or not each.isascii())
    letters = letters.translate(dict.fromkeys(map(ord, _PUNCTUATION)))
    if len(letters) < 2:
        return letters != "\ufffd"
    if not letters.isalpha() or re.search(r"[^\0-\x7f]{4}|^[^\0-\x7f]+$", letters):
        return False
    return not any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(letters))
