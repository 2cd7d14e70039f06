"""From a path to sheets. Formats are told by their content, never by their name."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import closing
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from skdemog._messages.explained import Remedy
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError
from skdemog.io import _limits
from skdemog.io._notes import NoTableError, Notes
from skdemog.io._options import Options, as_list
from skdemog.io._sources import workbooks
from skdemog.io._sources.encodings import find_encoding
from skdemog.io._sources.frames import frame_sheet, read_parquet, read_stata
from skdemog.io._sources.r_data import read_r_data
from skdemog.io._sources.sheet import Sheet, make_sheet
from skdemog.io._sources.text import read_text

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FRAMES = {b"PAR1": read_parquet, rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01": read_stata}
_R_DATA = rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n"
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\\$FL[23]": "an SPSS file",
    b"7z\xbc\xaf|Rar!": "a 7z or RAR archive",
}
_DAMAGE = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError
# In a download of a whole country, these are the period tables by single year and age.
_MAIN_MEMBERS = re.compile(r"(?<![a-z])(?:Mx|Deaths|Exposures)_1x1\.|(?:asfr|births|expos)RR\.")
_DEEPEST_NESTING = 3


def read_sheets(source: Any, options: Options, notes: Notes) -> list[Sheet]:
    """Every sheet of a file, or of the members of an archive."""
    with _opened(source, options.encoding) as stream:
        _limits.check_bytes(stream.seek(0, io.SEEK_END), "The file")
        try:
            return _Unpacker(options, notes).sheets(stream, "", 0)
        except _DAMAGE as error:
            raise InputError(
                f"The archive is damaged or cut short ({error}). Download it again."
            ) from None


def _opened(source: Any, encoding: str | None) -> IO[bytes]:
    """A stream of our own, that can be read again from its start."""
    if isinstance(source, io.BytesIO):
        return io.BytesIO(source.read(_limits.MAX_BYTES + 1))  # This makes no copy.
    if hasattr(source, "read"):
        return _read_within(source, _limits.MAX_BYTES, encoding)
    if not isinstance(source, str | os.PathLike):
        raise InputTypeError(
            f"A file must be given as a path or an open file; got {type(source).__name__}."
        )
    path = Path(source).expanduser()
    if path.is_dir():
        raise InputError("This is a folder. Name a file in it, or a zip archive of it.")
    if path.is_file():
        return path.open("rb")
    with path.open("rb") as pipe:
        return _read_within(pipe, _limits.MAX_BYTES)


def _read_within(stream: IO[Any], limit: int, encoding: str | None = None) -> io.BytesIO:
    """Read to the end, or to just past ``limit``."""
    buffer, encode = io.BytesIO(), codecs.getincrementalencoder(encoding or "utf-8")().encode
    while buffer.tell() <= limit and (chunk := stream.read(2**18)):
        buffer.write(encode(chunk) if isinstance(chunk, str) else chunk)
    return buffer


def _from_start(stream: IO[bytes], size: int = -1) -> bytes:
    stream.seek(0)
    data = stream.read(size)
    stream.seek(0)
    return data


class _Unpacker:
    """Opens nested containers, counting all that they hold against the limits."""

    def __init__(self, options: Options, notes: Notes) -> None:
        self.options, self.notes = options, notes
        self.unpacked = self.cells = 0
        self._is_lone = False

    def sheets(self, stream: IO[bytes], name: str, depth: int) -> list[Sheet]:
        if depth > _DEEPEST_NESTING:
            raise InputError("The archive holds archives within archives. Unpack it first.")
        head = _from_start(stream, 32)
        for magic, opener in _COMPRESSED.items():
            if re.match(magic, head):
                with opener(stream) as packed:
                    if opener is gzip.open:  # It is quick enough to unpack again, not to be held.
                        while chunk := packed.read(2**16):
                            self._count_bytes(len(chunk))
                        return self.sheets(packed, name, depth + 1)
                    stream = _read_within(packed, _limits.MAX_BYTES - self.unpacked)
                self._count_bytes(stream.tell())
                return self.sheets(stream, name, depth + 1)
        for magic, what in _OTHER_FORMATS.items():
            if re.match(magic, head):
                raise NoTableError(f"This is {what}. Save the table as xlsx or CSV.")
        for magic, read_frame in _FRAMES.items():
            if re.match(magic, head):
                return self._counted([frame_sheet(read_frame(_from_start(stream)), name)])
        if re.match(_R_DATA, head):
            objects = {sheet.name: sheet for sheet in read_r_data(_from_start(stream), name)}
            names = self._parts(name, dict.fromkeys(objects, False)) if all(objects) else objects
            return self._counted([objects[own] for own in names])
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            choose = partial(self._parts, name)
            return self._book(workbooks.read_xls_or_ods(_from_start(stream), choose), name)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            data = _from_start(stream)
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return self._archive(archive, data, name, depth)
        encoding = find_encoding(stream, self.options.encoding, self.notes)
        return self._counted(read_text(stream, encoding, name, self.cells))

    def _archive(self, archive: zipfile.ZipFile, data: bytes, name: str, depth: int) -> list[Sheet]:
        # zipfile never yields more than the size that a member declares.
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        if sizes.keys() & {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}:
            self._count_bytes(sum(sizes.values()))
            choose = partial(self._parts, name)
            if "xl/workbook.xml" in sizes:
                return self._book(workbooks.read_xlsx(archive, data, choose, self.notes), name)
            if "content.xml" not in sizes:
                raise NoTableError("This document is not an xlsx workbook. Save it as xlsx or CSV.")
            workbooks.check_ods_size(archive)
            return self._book(workbooks.read_xls_or_ods(data, choose), name)
        members = self._members(list(sizes))
        self._count_bytes(sum(sizes[member] for member in members))
        sheets = []
        for member in members:
            try:
                sheets += self.sheets(_member(archive, member), member, depth + 1)
            except NoTableError:
                if len(members) == 1:
                    raise
                self.notes.warn(
                    f"The reader passed over {member}, which is not a table or a workbook."
                )
        return sheets

    def _book(self, worksheets: workbooks.Worksheets, name: str) -> list[Sheet]:
        sheets = []
        with closing(worksheets):
            for title, rows in worksheets:
                label = f"{name}/{title}" if name else title
                sheets += self._counted([make_sheet(rows, label, self.cells)])
        return sheets

    def _members(self, names: list[str]) -> list[str]:
        names = [name for name in names if not re.search(r"/$|(^|/)(\.[^./]|__MACOSX)", name)]
        self._is_lone = len(names) == 1
        if self._is_lone:
            return names
        main = [name for name in names if _MAIN_MEMBERS.search(name)]
        people = [name for name in names if "Population." in name]
        if main and not any("expos" in name.lower() for name in main):
            main += people
        if self.options.wants_people and self.options.file is None:
            main = people
        if self.options.sheet is None and 0 < len(main) < len(names):
            self.notes.warn(
                f"The reader read {first_few(main)}, of the archive's {len(names)} members.",
                Remedy("Choose others with {}.", sheet=...),
            )
            names = main
        return self._choose(names)

    def _parts(self, member: str, is_hidden: dict[str, bool]) -> list[str]:
        """The sheets or objects to read. In one member of several, ``sheet`` chose the member."""
        names = self._choose(list(is_hidden)) if not member or self._is_lone else list(is_hidden)
        asked = [str(name).strip().casefold() for name in as_list(self.options.sheet)]
        hidden = [
            name for name in names if is_hidden[name] and name.strip().casefold() not in asked
        ]
        if hidden:
            self.notes.lose(
                f"The reader left out the hidden sheets {first_few(map(repr, hidden))}.",
                Remedy("To read one, name it: {}.", sheet=hidden[0]),
            )
        return [name for name in names if name not in hidden]

    def _choose(self, names: list[str]) -> list[str]:
        if self.options.sheet is not None:
            chosen: dict[str, None] = {}
            for pattern in map(str, as_list(self.options.sheet)):
                found = [name for name in names if _matches(name, pattern)]
                if not found:
                    listed = first_few(map(repr, names), limit=20)
                    raise InputError(
                        f"must name one of {listed}; got {pattern!r}.", subject="sheet"
                    )
                chosen |= dict.fromkeys(found)
            names = list(chosen)
        _limits.check_parts(len(names))
        return names

    def _count_bytes(self, size: int) -> None:
        self.unpacked += size
        _limits.check_bytes(self.unpacked, "Unpacked, the file")

    def _counted(self, sheets: list[Sheet]) -> list[Sheet]:
        self.cells += sum(sheet.size for sheet in sheets)
        _limits.check_cells(self.cells)
        return sheets


def _member(archive: zipfile.ZipFile, name: str) -> io.BytesIO:
    try:
        return io.BytesIO(archive.read(name))
    except RuntimeError as error:
        raise InputError(f"Unpack the archive first: {error}.") from None
    except ValueError as error:
        raise zipfile.BadZipFile(error) from None


def _matches(name: str, pattern: str) -> bool:
    path, pattern = PurePosixPath(name.strip().casefold()), pattern.strip().casefold()
    return any(
        form == pattern or fnmatchcase(form, pattern) for form in (str(path), path.name, path.stem)
    )
