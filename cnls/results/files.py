"""Writing files whole or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cnls.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_destinations(paths: Sequence[Path], inputs: Iterable[Path] = ()) -> None:
    """Find out now, and not after a long solve, that a file cannot be written."""
    sources = [each for each in inputs if os.path.exists(each)]
    targets = [Path(os.path.realpath(path)) for path in paths]
    for path, target in zip(paths, targets, strict=True):
        if sum(target == other or target in other.parents for other in targets) > 1:
            raise InputError(f"Two outputs would use {path}. Give each its own name.")
        try:
            if target.exists():
                _check_replaceable(path, target, sources)
            folder = next(parent for parent in target.parents if parent.exists())
            with tempfile.TemporaryDirectory(dir=folder, prefix=".cnls-") as trial:
                Path(trial, target.name).touch()
        except OSError as error:
            raise cannot_write(path, error) from None


def _check_replaceable(path: Path, target: Path, sources: list[Path]) -> None:
    if any(target.samefile(source) for source in sources):
        raise InputError(f"Writing {path} would overwrite the input. Choose another name.")
    if not target.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file. Choose another name.")
    target.open("ab").close()


def cannot_write(path: Path | str, error: OSError) -> InputError:
    remedy = "Free some space, or choose" if error.errno in NO_ROOM else "Choose"
    return InputError(f"Cannot write {path}: {error.strerror or error}. {remedy} another place.")


@contextmanager
def staged(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Yield a draft for each path. They take the paths' places only if all were written."""
    targets = [Path(os.path.realpath(path)) for path in paths]
    try:
        with ExitStack() as stack:
            folders = {}
            for parent in {target.parent for target in targets}:
                parent.mkdir(parents=True, exist_ok=True)
                folder = tempfile.TemporaryDirectory(dir=parent, prefix=".cnls-")
                folders[parent] = Path(stack.enter_context(folder))
            named = zip(paths, targets, strict=True)
            drafts = [folders[target.parent] / path.name for path, target in named]
            yield drafts
            for draft, target in zip(drafts, targets, strict=True):
                with draft.open("ab") as stream:
                    os.fsync(stream.fileno())
                if target.exists():
                    shutil.copymode(target, draft)
            for draft, target in zip(drafts, targets, strict=True):
                draft.replace(target)
    except OSError as error:
        raise cannot_write(paths[0], error) from None


def write_files(contents: dict[Path, str | bytes]) -> None:
    check_destinations(list(contents))
    with staged(list(contents)) as drafts:
        for draft, (path, content) in zip(drafts, contents.items(), strict=True):
            try:
                draft.write_bytes(content.encode() if isinstance(content, str) else content)
            except OSError as error:
                raise cannot_write(path, error) from None
