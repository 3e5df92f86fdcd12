"""The command `series`: a run for each combination of some keys' values, ranked by observations."""

import hashlib
import itertools
import math
import re
import subprocess
import sys
import threading
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

from astropy.table import QTable, Table

from alphard.base import ranks
from alphard.base.errors import AlphardError, AlphardWarning, InputError
from alphard.base.progress import Listener, Progress, ignore
from alphard.base.threads import thread_count
from alphard.results.folder import check_folder, rewrite_file
from alphard.results.ranking import Entry, ranked_table
from alphard.results.result import Result, run_id
from alphard.workflows.commands import Source, configuration
from alphard.workflows.compare import check_observations, compare
from alphard.workflows.config_file import format_config

MOST_RUNS = 10_000

_LONGEST_NAME = 80
_NOT_CONVERGED = 3  # an exit status


class _Member(NamedTuple):
    name: str
    values: dict[str, str]
    config: str


def series(
    config: Source,
    vary: Mapping[str, Sequence[Any]],
    output: Source,
    *,
    observations: Mapping[str, Any] | None = None,
    atoms: Source | Sequence[Source] = (),
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: Listener | None = None,
) -> QTable:
    """Run a configuration or preset with every combination of the values in `vary`.

    Each run has a folder in `output`, and `jobs` of them run at once. Runs that are there are kept,
    and interrupted ones go on. `observations` are the arguments of `compare`, by which the runs are
    ranked. Returns the table that is also written to series.ecsv.
    """
    if ranks.rank_count() > 1:
        raise InputError("a series starts processes of its own: run it without mpiexec")
    if jobs is not None and not jobs >= 1:
        raise InputError(f"the number of jobs must be 1 or more, not {jobs!r}")
    folder, report = Path(output).expanduser(), progress or ignore
    members = _members(config, vary, atoms, dict(settings or {}))
    if observations:
        check_observations(**observations)
    for member in members:
        check_folder(folder / member.name, run_id(member.config), overwrite)

    pending = [member for member in members if not _is_done(folder, member)]
    faults = _run_all(folder, pending, jobs or thread_count(), overwrite, report)
    entries = []
    for count, member in enumerate(members):
        report(Progress("ranking", count / len(members), member.name))
        entries.append(_entry(folder, member, faults.get(member.name), observations))
    table = ranked_table(entries)
    rewrite_file(folder, "series.ecsv", Table(table).write)
    report(Progress("ranking", 1.0))
    return table


def _members(
    config: Source,
    vary: Mapping[str, Sequence[Any]],
    atoms: Source | Sequence[Source],
    settings: dict[str, Any],
) -> list[_Member]:
    """All are checked before any runs."""
    if not vary:
        raise InputError("nothing is varied", hint="Write it like --vary grid.zones=48,96.")
    for key, values in vary.items():
        if key in settings:
            raise InputError(f"{key} is both varied and set")
        if isinstance(values, str) or not len(values):
            raise InputError(f"{key} needs a list of values, not {values!r}")
    if (count := math.prod(map(len, vary.values()))) > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs, and a series holds at most {MOST_RUNS:,}")
    members: dict[str, _Member] = {}
    for combination in itertools.product(*vary.values()):
        chosen = dict(zip(vary, combination, strict=True))
        text = format_config(configuration(config, atoms, settings | chosen))
        shown = {key: str(value) for key, value in chosen.items()}
        members.setdefault(text, _Member(_name(shown), shown, text))
    return list(members.values())


def _name(values: Mapping[str, str]) -> str:
    """It depends on the run's own values alone, so that a series can be extended."""
    whole = "_".join(f"{key.partition('.')[2]}={value}" for key, value in values.items())
    plain = re.sub(r"[^\w.=+-]", "", whole)[:_LONGEST_NAME]
    return f"{plain}-{hashlib.sha256(repr(values).encode()).hexdigest()[:6]}"


def _is_done(folder: Path, member: _Member) -> bool:
    if not (folder / member.name / "summary.json").exists():
        return False
    with warnings.catch_warnings(action="ignore", category=AlphardWarning):
        return bool(Result.load(folder / member.name).data.attrs["config"] == member.config)


def _run_all(
    folder: Path, members: Sequence[_Member], jobs: int, overwrite: bool, report: Listener
) -> dict[str, str]:
    """Each in a process of its own, so that one failure costs one run. Returns their errors."""
    threads = max(thread_count() // max(min(jobs, len(members)), 1), 1)
    running: list[subprocess.Popen[bytes]] = []
    stopping, lock = threading.Event(), threading.Lock()

    def run(member: _Member) -> str | None:
        path, log = folder / "logs" / f"{member.name}.toml", folder / "logs" / f"{member.name}.log"
        command = [
            sys.executable,
            "-m",
            "alphard",
            "run",
            str(path),
            f"--output={folder / member.name}",
        ]
        command += ["--resume", f"--threads={threads}", *(["--overwrite"] if overwrite else [])]
        path.write_text(member.config, encoding="utf-8")
        with log.open("wb") as stream, lock:
            if stopping.is_set():
                return None
            running.append(process := subprocess.Popen(command, stdout=stream, stderr=stream))
        if process.wait() in (0, _NOT_CONVERGED):
            return None
        said = log.read_text(encoding="utf-8", errors="replace").rpartition("error: ")
        return " ".join(said[2].split()) if said[1] else f"ended with status {process.returncode}"

    faults = {}
    pool = ThreadPoolExecutor(jobs)
    try:
        (folder / "logs").mkdir(parents=True, exist_ok=True)
        report(Progress("series", 0.0, f"{len(members)} runs to do"))
        futures = {pool.submit(run, member): member.name for member in members}
        for count, future in enumerate(as_completed(futures), 1):
            if fault := future.result():
                faults[futures[future]] = fault
            report(Progress("series", count / len(members), futures[future]))
    except OSError as error:
        raise AlphardError(f"{folder}: cannot be written: {error.strerror or error}") from None
    finally:
        with lock:
            stopping.set()
        for process in running:
            process.terminate()
        pool.shutdown(cancel_futures=True)
    return faults


def _entry(
    folder: Path, member: _Member, fault: str | None, observations: Mapping[str, Any] | None
) -> Entry:
    if fault:
        warnings.warn(f"{member.name} failed: {fault}", AlphardWarning, stacklevel=3)
        return Entry(member.name, member.values, None, None, fault)
    compared, remark = None, ""
    with warnings.catch_warnings(action="ignore", category=AlphardWarning):  # their files keep them
        result = Result.load(folder / member.name)
        if observations:
            try:
                where = folder / member.name / "comparison"
                compared = compare(result, **observations, output=where).summary
            except InputError as error:
                remark = error.cause
    return Entry(member.name, member.values, result.summary, compared, remark)
