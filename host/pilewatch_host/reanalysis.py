"""Analyzes archived records again, in bounded memory. It only adds results, batch by batch."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice
from typing import Any

from pilewatch.errors import InputError
from pilewatch.pile import Setup
from pilewatch.version import __version__
from pilewatch_host import workers
from pilewatch_host.archive import edits
from pilewatch_host.archive.blows import Analysis, Blow, blows, job_for
from pilewatch_host.archive.selection import EVERYTHING, Selection
from pilewatch_host.archive.store import Archive
from pilewatch_host.workers import MATCH, QUICK, Done, Job
from pilewatch_protocol.wire import pack, unpack

Change = Callable[[dict[str, Any]], dict[str, Any]]
"""From stored settings to new ones."""

_BATCH = {False: 128, True: 16}
"""Records in a job, without and with matching: about 0.2 s of work."""
_WORTH_A_POOL = 6
"""Batches. Fewer are done before new processes would have started."""


@dataclass
class Tally:
    added: int = 0
    current: int = 0
    faults: list[str] = field(default_factory=list)


def reanalyze(
    archive: Archive,
    change: Change | None = None,
    selection: Selection = EVERYTHING,
    progress: Callable[[int], None] = lambda done: None,
    *,
    match: bool = False,
    processes: int | None = None,
    scheduler: str | None = None,
) -> Tally:
    """Analyze with each record's current settings, as `change` makes them.

    What is current is skipped, so a run that was cut off resumes. A record that had a match gets
    a new one even without `match`.
    """
    tally = Tally()
    jobs = _jobs(archive, change and _packed(change), selection, match, tally, progress)
    batches: Iterator[list[Job]] = iter(lambda: list(islice(jobs, _BATCH[match])), [])

    def store(done: list[Done]) -> None:
        tally.faults += [one.fault for one in done if one.fault]
        tally.added += sum(len(one.bodies) for one in done)
        archive.add_done([one for one in done if not one.fault])
        progress(len(done))

    first = list(islice(batches, _WORTH_A_POOL))
    count = processes or (workers.cores() if len(first) == _WORTH_A_POOL else 1)
    if scheduler is None and count == 1:
        for batch in chain(first, batches):
            store(workers.work(batch))
        return tally
    with _cluster(scheduler) if scheduler else _local(count, match) as (executor, count):
        running: set[Future[list[Done]]] = set()
        pending = chain(first, batches)
        while True:
            for batch in islice(pending, 3 * count - len(running)):
                running.add(executor.submit(workers.work, batch, __version__))
            if not running:
                return tally
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            store([done for future in finished for done in future.result()])


def _packed(change: Change) -> Callable[[bytes], bytes]:
    return lru_cache(64)(lambda stored: pack(Setup.from_stored(change(unpack(stored))).to_stored()))


def replacing_with(setup: Setup) -> Change:
    """A set that was entered for one blow outlives a new pile file that gives none."""

    def change(stored: dict[str, Any]) -> dict[str, Any]:
        new, entered = setup.to_stored(), stored.get("test", {}).get("set")
        if entered is None or setup.test.set is not None:
            return new
        return changing({"test": {"set": entered}})(new)

    return change


def changing(tables: Mapping[str, Mapping[str, Any]]) -> Change:
    """Set these keys and keep the rest. `None` removes a key."""

    def change(stored: dict[str, Any]) -> dict[str, Any]:
        merged = {name: stored.get(name, {}) | dict(keys) for name, keys in tables.items()}
        return stored | {
            name: {k: v for k, v in keys.items() if v is not None} for name, keys in merged.items()
        }

    return change


def enter_set(archive: Archive, pile: str, blow: int | None, measured: float) -> None:
    """A blow's measured set, which then overrules the integrated one."""
    _, number = edits.record_of(archive, pile, blow)
    chosen = Selection.of_blow(pile, number)
    if faults := reanalyze(archive, changing({"test": {"set": measured}}), chosen).faults:
        raise InputError(faults[0])
    edits.note(
        archive, pile, f"A measured set of {measured * 1e3:g} mm was entered for blow {number}"
    )


def _jobs(
    archive: Archive,
    change: Callable[[bytes], bytes] | None,
    selection: Selection,
    match: bool,
    tally: Tally,
    progress: Callable[[int], None],
) -> Iterator[Job]:
    for blow in blows(archive, selection):
        given = None if change is None else change(blow.settings)
        if not (methods := _stale(blow, given or blow.settings, match)):
            tally.current += 1
        elif blow.dropped:
            pass  # Its waveform is gone for good, and `verify` says so.
        elif not blow.has_waveform:
            tally.faults.append(
                f"record {blow.id}: its waveform has not arrived; let the logger send it"
            )
        else:
            yield job_for(archive, blow, methods, given)
            continue
        progress(1)


def _stale(blow: Blow, settings: bytes, match: bool) -> tuple[str, ...]:
    def is_current(last: Analysis | None) -> bool:
        wanted = ("host", __version__, settings)
        return last is not None and (last.origin, last.software, last.settings) == wanted

    due = {QUICK: blow.quick} | ({MATCH: blow.matched} if match or blow.matched else {})
    return tuple(method for method, last in due.items() if not is_current(last))


@contextmanager
def _local(count: int, match: bool) -> Iterator[tuple[Executor, int]]:
    if match:
        workers.load_solver()  # Compiled once here, not once in every worker.
    pool = workers.start_pool(count)
    try:
        yield pool, count
    except BrokenProcessPool:
        raise InputError("a worker was killed; run this again, and it goes on from there") from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install it with: pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); start one") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except (TimeoutError, KilledWorker, OSError) as error:
            raise InputError(
                f"the cluster at {address} failed ({error}); mend it and run this again"
            ) from None
