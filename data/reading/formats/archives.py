"""Compressed files and archives. Nothing is extracted under its own name."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from cnls.data.reading.formats.kinds import reading
from cnls.data.reading.limits import require_size
from cnls.errors import InputError

COMPRESSIONS: dict[str, Any] = {"gz": gzip.open, "bz2": bz2.open, "xz": lzma.open}
ARCHIVES = ("zip", "tar")
DOCUMENTS = (".pdf", ".doc", ".docx", ".htm", ".html", ".xml", ".json", ".png", ".r", ".do", ".py")
LARGEST_IN_MEMORY = 32_000_000


def spooled(stream: IO[bytes], name: str) -> IO[bytes]:
    """Copy a stream to one that can be read again, and stop as soon as it passes the limit."""
    copy = SpooledTemporaryFile(LARGEST_IN_MEMORY)  # noqa: SIM115
    try:
        while block := stream.read(1 << 20):
            require_size(name, size=copy.tell() + len(block))
            copy.write(block)
        copy.seek(0)
    except BaseException:
        copy.close()
        raise
    return copy


def decompress(stream: IO[bytes], name: str, kind: str) -> IO[bytes]:
    with reading(name, f"a .{kind} file"), COMPRESSIONS[kind](stream) as unpacking:
        return spooled(unpacking, f"{name}, unpacked,")


def extract(
    stream: IO[bytes], name: str, kind: str, choice: str | int | None, wanted: Sequence[str]
) -> tuple[IO[bytes], str, bool]:
    """Return an archive's table, its name there, and whether `choice` named it."""
    archive: Any
    with reading(name, f"a .{kind} archive"):
        if kind == "zip":
            archive = zipfile.ZipFile(stream)
            members = [each.filename for each in archive.infolist() if not each.is_dir()]
            open_member = archive.open
        else:
            archive = tarfile.TarFile(fileobj=stream)
            members = [each.name for each in archive if each.isfile()]
            open_member = archive.extractfile
        named = [each for each in members if str(choice).casefold() in _spellings(each)]
        tables = named or [each for each in members if not _is_beside_the_data(each)]
        member = _choose(tables, open_member, name, wanted)
        with open_member(member) as unpacking:
            return spooled(unpacking, f"{name}, unpacked,"), member, bool(named)


def _spellings(member: str) -> set[str]:
    path = PurePosixPath(member.casefold())
    return {member.casefold(), path.name, path.stem}


def _is_beside_the_data(member: str) -> bool:
    path = PurePosixPath(member.casefold())
    hidden = path.name.startswith((".", "~$")) or "__macosx" in path.parts
    return hidden or path.suffix in DOCUMENTS or path.stem in ("readme", "license", "licence")


def _choose(
    members: list[str], open_member: Callable[[str], IO[bytes]], name: str, wanted: Sequence[str]
) -> str:
    def may_have_columns(member: str) -> bool:
        with open_member(member) as stream:
            start = stream.read(100_000)
        lines = start.decode(errors="replace").casefold().splitlines()
        # Only plain text shows its names here, so nothing else is ruled out.
        return b"\0" in start or any(
            all(column.casefold() in line for column in wanted if column.isascii())
            for line in lines
        )

    if not members:
        raise InputError(f"{name} holds no table. Give a data file.")
    if len(members) > 1:
        members = list(filter(may_have_columns, members)) or members
    if len(members) > 1:
        listed = ", ".join(map(repr, members[:20]))
        raise InputError(f"{name} holds several files: {listed}. Choose one with --sheet.")
    return members[0]
