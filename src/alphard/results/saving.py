"""Files that belong together but are no run: a converted model, or a comparison."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from alphard.base.errors import AlphardError, InputError


def write_texts(folder: Path, texts: Mapping[str, str | bytes], overwrite: bool) -> list[Path]:
    """No file is replaced unasked, and none before all are written whole."""
    paths = [folder / name for name in texts]
    try:
        for path, text in zip(paths, texts.values(), strict=True):
            if path.is_dir():
                raise InputError("is a folder, and cannot be written", path=path)
            if not overwrite and path.exists() and path.read_bytes() != _encoded(text):
                hint = "Choose another name, or replace it with --overwrite (overwrite=True)."
                raise InputError("exists already", path=path, hint=hint)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".alphard-", dir=folder) as staging:
            for name, text in texts.items():
                Path(staging, name).write_bytes(_encoded(text))
            for path in paths:
                Path(staging, path.name).replace(path)
    except (FileExistsError, NotADirectoryError):
        raise InputError("cannot be the output folder: a file is in the way", path=folder) from None
    except OSError as error:
        raise AlphardError(f"{folder}: cannot be written: {error.strerror or error}") from None
    return paths


def _encoded(text: str | bytes) -> bytes:
    if isinstance(text, bytes):
        return text
    return text.encode(errors="backslashreplace")  # a file's name need not be valid UTF-8
