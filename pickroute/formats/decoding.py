"""The one place where the bytes of a user's text file become text."""

import codecs

from pickroute.formats.atomic import PathLike, checked_path
from pickroute.model import InputError

MAX_FILE_BYTES = 2**31

# UTF-32 is tested first, because its little-endian byte-order mark begins with the mark of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, most: int = MAX_FILE_BYTES) -> bytes:
    file = checked_path(path)
    try:
        if (size := file.stat().st_size) > most:
            raise InputError(f"{path}: has {size:,} bytes, and the limit is {most:,}")
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(
    path: PathLike, encoding: str | None = None, *, fallback: str = "cp1252", most: int = MAX_FILE_BYTES
) -> str:
    return decode(read_bytes(path, most), str(path), encoding, fallback)[0]


def decode(data: bytes, source: str, encoding: str | None = None, fallback: str = "cp1252") -> tuple[str, bool]:
    """Return the text, and whether the code page `fallback` had to be assumed.

    A byte-order mark decides first, and then `encoding`. Otherwise the text is read as UTF-16 or UTF-8 if possible, and
    else as `fallback`. `source` names the file in messages.
    """
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(data)
    for name in [known] if known else ["utf-8", fallback]:
        try:
            text = data.decode(name)
        except LookupError:
            raise InputError(f"{source}: unknown encoding {name!r}; try utf-8, cp1252 or cp1250") from None
        except UnicodeError as error:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        else:
            if "\0" in text:
                raise InputError(f"{source}: is not a text file")
            # DOS programs end a file with Ctrl-Z, and a file saved twice may carry two marks.
            return text.lstrip("\ufeff").rstrip("\x1a"), not known and name == fallback
    raise InputError(f"{source}: line {line}: is not {known or 'UTF-8 or ' + fallback} text; save it as UTF-8")


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark by its many zero bytes, and return the encoding's name or None."""
    head = data[:400]
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > len(head) // 4:
            return name
    return None


def opening_text(path: PathLike) -> str:
    """Return the ASCII characters in the first 4,096 bytes of any file, from which its format can be recognised."""
    try:
        with open(path, "rb") as file:
            head = file.read(4096)
    except OSError:
        head = read_bytes(path)  # raises an InputError that names the cause
    return head.replace(b"\0", b"").decode("ascii", "ignore")
