"""Whole-file reads and atomic writes, with errors that name the file."""

import codecs
import os
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import chardet

from qcigv_lib.support.errors import InputError

MAX_FILE_BYTES = 50_000_000
PathLike = str | os.PathLike[str]
UNICODE = ("utf-8", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
# The older encodings that terminals' lists come in, with the names that their users know.
CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp1251": "Windows-1251",
    "gb18030": "GBK",
    "big5hkscs": "Big5",
    "cp932": "Shift JIS",
    "cp949": "EUC-KR",
}
# A few words of Chinese often pass for Korean.
PRIOR = {"cp949": 0.3}


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the place in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def as_path(path: PathLike) -> Path:
    """A path as a user gave it, in which a leading `~` is the home folder."""
    # Unlike Path.expanduser, this leaves alone a name such as Excel's ~$list.xlsx.
    return Path(os.path.expanduser(path))


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(as_path(path), "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return data


def decodings(data: bytes, encoding: str | None = None) -> list[tuple[str, str]]:
    """The text under each encoding that fits, the likeliest first, with the encoding's name if it is a guess."""
    data = data.removeprefix(codecs.BOM_UTF8)
    texts: list[tuple[str, str]] = []
    for name in [encoding] if encoding else _likely_encodings(data):
        try:
            text = data.decode(name).lstrip("\ufeff")
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            fault = f"byte {error.start} is not valid {name}"
            continue
        if encoding or name.startswith("utf") or text.isascii():
            return texts or [(text, "")]
        texts.append((text, CODE_PAGES.get(name, name)))
    if not texts:
        raise InputError(fault)
    return texts


def _likely_encodings(data: bytes) -> list[str]:
    guesses = chardet.detect_all(
        _telling_part(data),
        ignore_threshold=True,
        include_encodings=(*UNICODE, *CODE_PAGES),
        no_match_encoding="latin-1",
        compat_names=False,
        max_bytes=MAX_FILE_BYTES,
    )
    if guesses[0]["encoding"] is None:
        raise InputError("not a text file or a workbook; save it as CSV, TSV, xlsx or xls")
    confidence = {str(guess["encoding"]): guess["confidence"] for guess in guesses}
    return sorted(confidence, key=lambda name: -confidence[name] * PRIOR.get(name, 1))


def _telling_part(data: bytes) -> bytes:
    """A list is mostly ids and numbers, which would drown the few cells that show its encoding."""
    if b"\0" in data:  # UTF-16 and UTF-32 show in every character.
        return data
    cells = dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", data) if not cell.isascii())
    # Beside English words, a lone accent is not taken for Cyrillic.
    return b" ".join([b"container weight", *cells, b""])


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn a failure to write into an input error that names the path."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


@contextmanager
def staged(files: Mapping[Path, str | bytes]) -> Iterator[dict[Path, Path]]:
    """Write each file under a temporary name beside its own, and afterwards remove those that were not renamed."""
    partials = {path: path.parent / f".{uuid.uuid4().hex}.partial" for path in files}
    try:
        for path, content in files.items():
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                partials[path].write_bytes(content.encode() if isinstance(content, str) else content)
        yield partials
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that an interruption leaves the old one whole."""
    target = as_path(path)
    with staged({target: content}) as partials, writing(path):
        partials[target].replace(target)


def create_file(path: PathLike, content: str) -> None:
    """`write_file` for a file that must be new."""
    path = as_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)  # Claims the name, even against another process.
    except OSError as error:
        cause = "is already there, and is left as it is" if os.path.lexists(path) else "cannot be written"
        raise InputError(f"{path}: {cause} ({error.strerror}); choose another name") from None
    try:
        write_file(path, content)
    except BaseException:
        path.unlink()
        raise


def update_file(path: PathLike, content: str | bytes) -> None:
    """`write_file`, unless the file already holds this, so that make sees nothing new."""
    data = content.encode() if isinstance(content, str) else content
    if not as_path(path).is_file() or as_path(path).read_bytes() != data:
        write_file(path, data)
