"""Reading a file's bytes, and decoding them as text in whichever encoding they were saved."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from fuzzyinv.contracts import InputError
from fuzzyinv.system import patiently

LARGEST_FILE = 2**30
_SAMPLE = 2**20
"""The bytes on each side of the first fault from which a code page is guessed."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
# Western text has no long runs of accented letters, and no signs such as ³ or £ inside its words.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[a-zA-Z][\xa3\xa5\xb3\xb9\xbc\xbe\xbf][a-z]")


def read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > LARGEST_FILE:
            raise InputError(f"{path} has {size / 2**30:.1f} GB, and the limit is 1 GB. Split it")
        return patiently(path.read_bytes)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def declared_encoding(markup: bytes, charset: str | None) -> str | None:
    """The encoding that a web page or an XML file declares, or None if that should not be followed.

    `charset` is what the file around the page declares. Programs often copy a wrong declaration, so bytes that have a
    byte order mark or are valid UTF-8 are taken as that.
    """
    own = re.search(rb"""<(?:meta|\?xml)[^>]*(?:charset|encoding)\s*=\s*["']?([\w.:-]+)""", markup[:4096], re.I)
    for name in filter(None, [charset, own and own[1].decode()]):
        with suppress(LookupError, UnicodeError):
            codec = codecs.lookup(name).name
            if not (codec.startswith("utf") or markup.startswith(tuple(_MARKS)) or _is_utf8(markup)):
                # Browsers read both of these as the Windows code page that extends them.
                codec = {"iso8859-1": "cp1252", "gb2312": "gbk"}.get(codec, codec)
                markup.decode(codec)
                return codec
    return None


def _is_utf8(raw: bytes) -> bool:
    with suppress(UnicodeError):
        raw.decode()
        return True
    return False


def as_utf8(raw: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str | None]:
    """The text as UTF-8, and the code page that had to be guessed, if one had. Plain ASCII is not copied."""
    if not encoding and raw.isascii() and 0 not in raw[:400] and not raw.endswith((b"\x1a", b"\x00")):
        return raw, None
    text, guessed = decode(raw, name, encoding)
    return text.encode(errors="replace"), guessed


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page that had to be guessed, if one had."""
    certain = encoding or next((codec for mark, codec in _MARKS.items() if raw.startswith(mark)), None)
    if not certain and raw[:400].count(0) > len(raw[:400]) / 4:
        certain = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        return _tidy(raw.decode(certain or "utf-8")), None
    except LookupError:
        raise InputError(f"table.encoding takes a name such as utf-8 or cp1250, not {encoding!r}") from None
    except UnicodeError as error:
        if certain:
            raise InputError(f"{name} is not valid {certain}: {error}") from None
        sample = raw[max(0, getattr(error, "start", 0) - _SAMPLE) :][: 2 * _SAMPLE]
    damaged = sample.decode(errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", damaged)) > 2 * damaged.count("\ufffd"):
        return _tidy(raw.decode(errors="replace")), "UTF-8 with some bytes replaced"
    guess = "cp1252"
    if _NOT_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else "latin-1"
    return _tidy(raw.decode(guess, errors="replace")), guess


def _tidy(text: str) -> str:
    # Old tools end a file with Ctrl-Z, and a file joined from several has a mark at each joint.
    return text.replace("\ufeff", "").rstrip("\x1a\x00")
