"""The processes of an MPI run, and what they tell each other.

Outside `use_mpi` there is one rank, and nothing here needs MPI. Within it, all ranks run the same
program, and must call the functions below in the same order.

Before any message the ranks agree that none of them has given up. A rank that fails joins the next
such agreement with its error, so that all end with it and none is left waiting.
"""

import os
import pickle
import socket
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from alphard.base import launchers
from alphard.base.arrays import Floats
from alphard.base.errors import AlphardError, AlphardWarning

Value = TypeVar("Value")

_BUSY_WAIT, _NAP = 2e-3, 1e-4  # s; a rank that waits longer leaves its core to others


@dataclass
class _World:
    mpi: Any
    communicator: Any
    neighbours: int = 1  # ranks that share this one's cores, itself included
    ending: BaseException | None = None  # once a rank has left
    traffic: Counter[str] = field(default_factory=Counter)


class _Failure(NamedTuple):
    error: BaseException


_world: ContextVar[_World | None] = ContextVar("ranks", default=None)


@contextmanager
def use_mpi() -> Iterator[None]:
    """Share the enclosed work among the processes that mpiexec or srun has started."""
    if _world.get() or not (world := _connect()):
        yield
        return
    token = _world.set(world)
    try:
        yield
    except BaseException as error:
        if world.ending or (ending := _agree(world, leaving=True, error=error)) is error:
            raise
        raise ending or error from None
    else:
        if ending := world.ending or _agree(world, leaving=True):
            raise ending
    finally:
        _world.reset(token)


@contextmanager
def alone() -> Iterator[None]:
    """The enclosed work is this rank's own."""
    token = _world.set(None)
    try:
        yield
    finally:
        _world.reset(token)


def rank() -> int:
    return world.communicator.rank if (world := _world.get()) else 0


def rank_count() -> int:
    return world.communicator.size if (world := _world.get()) else 1


def ranks_on_these_cores() -> int:
    return world.neighbours if (world := _world.get()) else 1


def traffic() -> Counter[str]:
    """The bytes of arrays that this rank has sent so far, by kind, and its `messages`."""
    return world.traffic.copy() if (world := _world.get()) else Counter()


def from_each(compute: Callable[[], Value]) -> list[Value]:
    """What `compute` gives on each rank, alone. If it fails on one, it fails on all."""
    if _world.get() is None:
        return [compute()]
    failure = None
    try:
        with alone():
            own: Any = compute()
    except Exception as error:
        failure, own = error, _Failure(_portable(error))
    outcomes = _ready().communicator.allgather(own)
    for source, outcome in enumerate(outcomes):
        if isinstance(outcome, _Failure):
            raise failure if failure and source == rank() else outcome.error
    outcomes[rank()] = own
    return outcomes


def on_first(compute: Callable[[], Value]) -> Value:
    """What `compute` gives on the first rank, which alone runs it."""
    is_first = rank() == 0
    return from_each(lambda: compute() if is_first else None)[0]  # type: ignore[return-value]


def total(values: ArrayLike) -> Floats:
    """Element by element, over the ranks."""
    return _reduce(values, "SUM")


def largest(values: ArrayLike) -> Floats:
    """Element by element, over the ranks. NaN counts as infinity."""
    return _reduce(np.where(np.isnan(values), np.inf, values), "MAX")


def shift(values: Floats, target: int | None, source: int | None) -> Floats | None:
    """Send an array to the rank `target`, and receive one of its shape from `source`."""
    world, sent = _ready(), np.ascontiguousarray(values)
    received = np.empty_like(sent)
    requests = [] if source is None else [world.communicator.Irecv(received, source)]
    if target is not None:
        requests.append(world.communicator.Isend(sent, target))
        world.traffic.update(ghosts=sent.nbytes, messages=1)
    _wait(world, requests)
    return None if source is None else received


def deal(parcels: Sequence[Value]) -> list[Value]:
    """Send each rank its entry of `parcels`, and return what each has sent to this one."""
    if _world.get() is None:
        return list(parcels)
    world = _ready()
    away = [parcel for target, parcel in enumerate(parcels) if target != rank()]
    sizes = [parcel.nbytes for parcel in away if isinstance(parcel, np.ndarray) and parcel.size]
    world.traffic.update(dealt=sum(sizes), messages=len(sizes))
    return world.communicator.alltoall(list(parcels))


def _reduce(values: ArrayLike, operation: str) -> Floats:
    result = np.array(values, dtype=np.float64, order="C")
    if _world.get() is not None:
        world = _ready()
        mpi, flat = world.mpi, result.reshape(-1)
        _wait(world, [world.communicator.Iallreduce(mpi.IN_PLACE, flat, getattr(mpi, operation))])
        world.traffic.update(reduced=result.nbytes, messages=1)
    return result


def _connect() -> _World | None:
    started = [os.environ.get(name, "") for name in launchers.VARIABLES]
    if os.environ.get("ALPHARD_MPI") == "0" or not any(n.isdigit() and int(n) > 1 for n in started):
        return None
    try:
        from mpi4py import MPI
        from mpi4py.util import pkl5  # whose messages may exceed 2 GB
    except (ImportError, RuntimeError):
        _warn_alone("MPI is not installed", "Install it with `pip install 'alphard[mpi]'`.")
        return None
    communicator = pkl5.Intracomm(MPI.COMM_WORLD)
    if communicator.size == 1:
        _warn_alone("MPI sees only one", "Build mpi4py with the MPI whose launcher started them.")
        return None
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
    host = socket.gethostname()
    everyone = communicator.allgather((sys.argv[1:], host, cores))
    # Processes with different commands are a farm of separate runs.
    if any(command != sys.argv[1:] for command, *_ in everyone):
        return None
    neighbours = sum(place == host and bool(theirs & cores) for _, place, theirs in everyone)
    return _World(MPI, communicator, neighbours)


def _warn_alone(cause: str, remedy: str) -> None:
    message = f"this is one of several processes, but {cause}, so each works alone. {remedy}"
    warnings.warn(message, AlphardWarning, stacklevel=5)


def _ready() -> _World:
    """The world, once all of its ranks have come this far."""
    world = _world.get()
    assert world is not None
    if ending := world.ending or _agree(world, leaving=False):
        raise ending
    return world


def _agree(
    world: _World, *, leaving: bool, error: BaseException | None = None
) -> BaseException | None:
    """What ends the run, if any rank is `leaving`: the error of the first rank that has one."""
    count = np.array([int(leaving)])
    _wait(world, [world.communicator.Iallreduce(world.mpi.IN_PLACE, count)])
    if not count[0]:
        return None
    errors = world.communicator.allgather(error and _portable(error))
    errors[world.communicator.rank] = error
    errors = sorted(filter(None, errors), key=lambda each: isinstance(each, SystemExit))
    if errors:
        world.ending = errors[0]
    elif count[0] < world.communicator.size:
        world.ending = AlphardError("one rank has finished while the others wait for it")
    return world.ending


def _wait(world: _World, requests: list[Any]) -> None:
    """MPI's own wait would spin, and hold back signals."""
    patience = time.monotonic() + _BUSY_WAIT
    while not world.mpi.Request.Testall(requests):
        if time.monotonic() > patience:
            time.sleep(_NAP)
        elif hasattr(os, "sched_yield"):
            os.sched_yield()


def _portable(error: BaseException) -> BaseException:
    """A copy that can be sent. That of a defect carries its traceback as a note."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = (AlphardError if isinstance(error, AlphardError) else RuntimeError)(str(error))
    if isinstance(error, Exception) and not isinstance(error, AlphardError):
        copy.add_note(f"On rank {rank()}:\n{''.join(traceback.format_exception(error))}")
    return copy
