"""The checkpoints in a run's folder, from the run's start until its results are saved."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from alphard.base import ranks
from alphard.base.checkpoints import FORMAT_VERSION, checkpoints_in
from alphard.base.errors import AlphardError, InputError

_FOLDER, _OWNER = ".alphard-checkpoints", "run.json"


@contextmanager
def resumable(folder: Path | None, run: str, resume: bool, overwrite: bool) -> Iterator[None]:
    """Keep checkpoints while the enclosed work lasts. `run` identifies its configuration and model.

    They outlast an interruption, but not an error of a new run, which would only recur.
    """
    if folder is None:
        if resume:
            raise InputError("a run can be resumed only from its output folder")
        yield
        return
    store = folder / _FOLDER
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    ranks.on_first(lambda: _claim(store, run, resume, overwrite))
    try:
        with checkpoints_in(store):
            yield
    except AlphardError as error:
        if not (resume or isinstance(error.__context__, OSError)):
            _discard(store, made)
        raise
    _discard(store, made)


def _claim(store: Path, run: str, resume: bool, overwrite: bool) -> None:
    try:
        owner = json.loads((store / _OWNER).read_bytes())["run"]
    except (OSError, ValueError, KeyError, TypeError):
        owner = None
    if resume and owner == run:
        return
    if owner is not None and not overwrite:
        if owner == run:
            cause, way = "holds an interrupted run", "Go on with --resume, or start again"
        else:
            cause = "holds an interrupted run of another configuration or model"
            way = "Choose another folder, or give that run up"
        raise InputError(cause, path=store.parent, hint=f"{way} with --overwrite.")
    shutil.rmtree(store, ignore_errors=True)
    with suppress(OSError):  # the first checkpoint will tell
        store.mkdir(parents=True)
        content = json.dumps({"format_version": FORMAT_VERSION, "run": run})
        (store / _OWNER).write_text(content, encoding="utf-8")


def _discard(store: Path, made: list[Path]) -> None:
    """With the folders that were `made` for it, if nothing else is in them."""
    if ranks.rank():
        return
    shutil.rmtree(store, ignore_errors=True)
    with suppress(OSError):
        for folder in made:
            folder.rmdir()
