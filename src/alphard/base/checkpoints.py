"""What a run has done so far, kept on disk so that it can go on after it was stopped.

A checkpoint is a JSON tree whose arrays lie in files of their own. An array is written only
once, so it must not change after it was kept. The tree is replaced last and at once, so a kill
leaves the earlier checkpoint whole. Nothing is unpickled.

Of several ranks only the first touches the files, so any number of ranks can go on from them.
"""

import dataclasses
import json
import shutil
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from alphard.base import ranks
from alphard.base.errors import AlphardWarning, InputError

FORMAT_VERSION = 1
Value = TypeVar("Value")

_TREE = "checkpoint.json"
# By the array's identity, which holding it keeps unique; or by name, for those of a stream.
_Files = dict[int | str, tuple[np.ndarray | None, str]]


class _Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.failing, self.writes = folder, False, ranks.rank() == 0
        self.files: dict[str, _Files] = {}


_store: ContextVar[_Store | None] = ContextVar("checkpoints", default=None)


@contextmanager
def checkpoints_in(folder: Path | None) -> Iterator[None]:
    """Without a folder, nothing is kept."""
    token = _store.set(None if folder is None else _Store(folder))
    try:
        yield
    finally:
        _store.reset(token)


def is_keeping() -> bool:
    return _store.get() is not None


def keep(name: str, value: Any) -> None:
    """Of numbers, text, arrays, lists, dictionaries, tuples and Alphard's own records.

    An iterator of arrays is written one array at a time, and restored as a list of their paths.
    """
    if (store := _store.get()) is None or not store.writes:
        return
    folder, known = store.folder / name, store.files.get(name, {})
    used: _Files = {}

    def write(array: np.ndarray, passing: bool = False) -> str:
        if passing:
            np.save(folder / (file := f"{uuid.uuid4().hex}.npy"), array, allow_pickle=False)
            used[file] = None, file
            return file
        if id(array) not in known and id(array) not in used:
            used[id(array)] = array, f"{uuid.uuid4().hex}.npy"
            np.save(folder / used[id(array)][1], array, allow_pickle=False)
        return used.setdefault(id(array), known.get(id(array), (array, "")))[1]

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tree = {"format_version": FORMAT_VERSION, "value": _encode(value, write)}
        (folder / "next").write_text(json.dumps(tree), encoding="utf-8")
        (folder / "next").replace(folder / _TREE)
        known = store.files[name] = used
    except OSError as error:
        if not store.failing:
            message = f"{folder}: no checkpoint could be written: {error.strerror or error}"
            warnings.warn(message, AlphardWarning, stacklevel=2)
        store.failing = True
    if known:
        needed = {file for _, file in known.values()}
        for path in folder.glob("*.npy"):
            if path.name not in needed:
                path.unlink(missing_ok=True)


def restore(name: str) -> Any:
    """What was last kept under `name`, or None."""
    store = _store.get()
    return None if store is None else ranks.on_first(lambda: _restore(store, name))


def _restore(store: _Store, name: str) -> Any:
    if not (path := store.folder / name / _TREE).exists():
        return None
    files: _Files = {}

    def read(file: str, passing: bool = False) -> np.ndarray | Path:
        if passing:
            np.load(path.with_name(file), mmap_mode="r", allow_pickle=False)  # is it whole?
            files[file] = None, file
            return path.with_name(file)
        array = np.load(path.with_name(file), allow_pickle=False)
        files[id(array)] = array, file
        return array

    try:
        tree = json.loads(path.read_bytes())
        if tree["format_version"] > FORMAT_VERSION:
            raise InputError("a newer release of Alphard wrote this checkpoint", path=path)
        value = _decode(tree["value"], read)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError):
        message = f"{path} is damaged, so its part of the run starts again"
        warnings.warn(message, AlphardWarning, stacklevel=2)
        shutil.rmtree(path.parent, ignore_errors=True)
        return None
    store.files[name] = files
    return value


def once(name: str, compute: Callable[[], Value]) -> Value:
    """The outcome of `compute`, which a resumed run does not repeat."""
    if (value := restore(name)) is None:
        keep(name, value := compute())
    if store := _store.get():
        store.files.pop(name, None)
    return value


def _encode(value: Any, write: Callable[..., str]) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": write(value)}
    if isinstance(value, Iterator):
        return {"stream": [write(array, passing=True) for array in value]}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list):
        return [_encode(entry, write) for entry in value]
    if isinstance(value, Mapping):
        return {"mapping": [[key, _encode(entry, write)] for key, entry in value.items()]}
    if names := _fields(type(value)):
        fields = {name: _encode(getattr(value, name), write) for name in names}
        return {"record": [type(value).__module__, type(value).__name__], "fields": fields}
    return {"tuple": _encode(list(value), write)} if isinstance(value, tuple) else value


def _decode(node: Any, read: Callable[..., Any]) -> Any:
    match node:
        case list():
            return [_decode(entry, read) for entry in node]
        case {"array": file}:
            return read(file)
        case {"stream": files}:
            return [read(file, passing=True) for file in files]
        case {"mapping": items}:
            return {key: _decode(entry, read) for key, entry in items}
        case {"tuple": entries}:
            return tuple(_decode(entries, read))
        case {"record": [module, name], "fields": fields}:
            kind = getattr(sys.modules[module], name)
            if not _fields(kind):
                raise TypeError(name)
            return kind(**{key: _decode(entry, read) for key, entry in fields.items()})
    return node


def _fields(kind: Any) -> tuple[str, ...]:
    """Of Alphard's own named tuples and data classes; none for anything else."""
    if not (isinstance(kind, type) and kind.__module__.startswith("alphard.")):
        return ()
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind) if field.init)
    return getattr(kind, "_fields", ())
