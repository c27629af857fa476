"""The data files in a folder, a zip or a tar file."""

import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from ordervar.core.errors import InputError
from ordervar.tasks.inputs import limits
from ordervar.tasks.inputs.raw import RawInput, read_input

__all__ = ["DataFiles", "gunzip", "is_archive", "read_folder", "unpack"]

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".dta", ".parquet")
_PACKED_SUFFIXES = (".zip", ".tar", ".tgz", ".gz", ".xz", ".bz2")
_HIDDEN = re.compile(r"(^|/)(\.[^./]|~\$|__MACOSX/|thumbs\.db|desktop\.ini)", re.IGNORECASE)
# What publishers pack beside their data.
_DOCUMENTATION = re.compile(r"read_?me|^licen[cs]e\.|meta_?data|appendix|^ch?aract.+risti")
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_GZIP_MARK = b"\x1f\x8b"
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError, zlib.error, EOFError, OSError)


@dataclass
class DataFiles:
    """`files` are the data files that it holds, and `left_out` the names of the others."""

    name: str
    files: list[RawInput] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    _size: int = 0

    def add(self, path: str, size: int, read: Callable[[], bytes]) -> None:
        """Take in one file if it may hold data. It is read only once its size has passed."""
        name = PurePosixPath(path).name
        if _HIDDEN.search(path):
            return
        is_data = name.lower().endswith(_DATA_SUFFIXES + _PACKED_SUFFIXES)
        if not is_data or _DOCUMENTATION.search(name.lower()):
            self.left_out.append(name)
            return
        limits.check_limit(size, limits.FILE_BYTES, name, "bytes")
        self._size += size
        limits.check_limit(self._size, limits.FOLDER_BYTES, self.name, "bytes or more of data")
        self.files.append(RawInput(name, read()))

    def add_members(self, raw: RawInput) -> None:
        """Take in the files of a zip or a tar file."""
        try:
            for path, size, read in _members(raw):
                self.add(path.replace("\\", "/"), size, read)
        except (*_DAMAGE, RuntimeError) as error:  # RuntimeError is zipfile's for a password
            raise InputError(f"{raw.name} is cut short, damaged or locked ({error}).") from None


def is_archive(raw: RawInput) -> bool:
    """Whether the file is a zip, other than a workbook, or a tar file."""
    if not raw.content.startswith(b"PK"):
        return re.search(r"\.(tar(\.\w+)?|tgz)$", raw.name, re.IGNORECASE) is not None
    try:
        with zipfile.ZipFile(io.BytesIO(raw.content)) as archive:
            return not _WORKBOOK_PARTS.intersection(archive.namelist())
    except _DAMAGE:
        return raw.name.lower().endswith(".zip")


def unpack(raw: RawInput) -> DataFiles:
    """The files of a zip or a tar file, in memory. Nothing is written to the disk."""
    archive = DataFiles(raw.name)
    archive.add_members(raw)
    return _require_files(archive)


def gunzip(raw: RawInput) -> RawInput:
    """The content, unpacked if it is gzipped. A server may have packed a `.gz` file once more."""
    content, layers = raw.content, 0
    while content.startswith(_GZIP_MARK):
        layers += 1
        limits.check_limit(layers, limits.GZIP_LAYERS, raw.name, "layers of gzip or more")
        try:
            with gzip.open(io.BytesIO(content)) as file:
                content = file.read(limits.FILE_BYTES + 1)
        except _DAMAGE as error:
            raise InputError(f"{raw.name} is cut short or damaged ({error}).") from None
        limits.check_limit(len(content), limits.FILE_BYTES, raw.name, "bytes or more unpacked")
    return RawInput(raw.name, content) if layers else raw


def read_folder(folder: Path) -> DataFiles:
    """A folder's files, and those of its zips. Subfolders count if it has no data of its own."""
    archive, subfolders = DataFiles(folder.name), []
    for path in _listing(folder):
        if path.is_dir():
            subfolders.append(path)
        else:
            _add_path(archive, path)
    subfolders = [path for path in subfolders if not _HIDDEN.search(f"{path.name}/")]
    if archive.files:
        archive.left_out += [f"{path.name}/" for path in subfolders]
    else:
        for path in (path for subfolder in subfolders for path in _listing(subfolder)):
            _add_path(archive, path)
    for packed in list(filter(is_archive, archive.files)):
        archive.files.remove(packed)
        archive.add_members(packed)
    return _require_files(archive)


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None


def _add_path(archive: DataFiles, path: Path) -> None:
    size = path.stat().st_size if path.is_file() else 0
    archive.add(path.name, size, lambda: read_input(path).content)


def _members(raw: RawInput) -> Iterator[tuple[str, int, Callable[[], bytes]]]:
    """Each file's path, its size and how to read it."""
    if raw.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(raw.content)) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    yield entry.filename, entry.file_size, partial(zipped.read, entry)
        return
    with tarfile.open(fileobj=io.BytesIO(raw.content)) as tarred:
        for member in tarred:
            if member.isfile() and (file := tarred.extractfile(member)):
                yield member.name, member.size, file.read


def _require_files(archive: DataFiles) -> DataFiles:
    if not archive.files:
        raise InputError(f"{archive.name} holds no data file ({', '.join(_DATA_SUFFIXES)}).")
    return archive
