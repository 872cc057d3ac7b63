"""Which pile a blow belongs to. All of this outlives a restart."""

import hashlib
import logging
import threading
from dataclasses import asdict, dataclass
from typing import Any

from pilewatch.errors import InputError
from pilewatch.pile import Setup, renamed
from pilewatch.record import TRUE_CLOCKS, Timing
from pilewatch_protocol.messages import Order
from pilewatch_protocol.terminal import printable
from pilewatch_protocol.wire import pack

log = logging.getLogger(__name__)


@dataclass
class _State:
    file: bytes
    """The digest of the pile file. A changed file starts a new pile."""
    setup: dict[str, Any]
    repeat: int = 1
    """Piles that were struck with these settings, this one included."""
    blows: int = 0
    last_blow: dict[str, Any] | None = None
    order: str | None = None
    """The newest order taken."""
    waiting: dict[str, Any] | None = None
    """Its settings, until their pile starts."""


class Piles:
    """A new pile starts at the button, a long pause or the host's order. Any thread may call."""

    def __init__(self, from_file: Setup, pause: float, stored: dict[str, Any]) -> None:
        self._pause, self._lock = pause, threading.RLock()
        digest = hashlib.sha256(pack(from_file.to_stored())).digest()
        self._state = _State(digest, from_file.to_stored(), order=stored.get("order"))
        if stored.get("file") == digest:
            self._state = _State(**{k: v for k, v in stored.items() if k in _State.__annotations__})
        self._name()

    def to_stored(self) -> dict[str, Any]:
        with self._lock:
            return asdict(self._state)

    @property
    def blows(self) -> int:
        return self._state.blows

    @property
    def order(self) -> str | None:
        return self._state.order

    @property
    def next_name(self) -> str | None:
        waiting = self._state.waiting
        return Setup.from_stored(waiting).name if waiting is not None else None

    def count_blow(self, timing: Timing) -> Setup:
        """The settings for a blow at this time."""
        with self._lock:
            if (last := self._state.last_blow) and _between(last, timing) > self._pause:
                self.start_next()
            self._state.blows += 1
            self._state.last_blow = asdict(timing)
            return self.setup

    def start_next(self) -> None:
        """With the host's settings if some wait, else with the same. An unstruck pile is not skipped."""
        with self._lock:
            state = self._state
            if state.waiting is not None:
                state.setup, state.waiting, state.repeat = state.waiting, None, 1
            elif state.blows:
                state.repeat += 1
            state.blows, state.last_blow = 0, None
            self._name()
        log.info("the pile is now %s", printable(self.setup.name))

    def take(self, order: Order) -> str | None:
        """Returns why the order cannot be followed, if it cannot. It counts as taken all the same."""
        with self._lock:
            state = self._state
            state.order = order.token
            try:
                setup = Setup.from_stored(order.setup or state.waiting or state.setup)
                state.waiting = (setup if order.setup else renamed(setup, order.name)).to_stored()
            except InputError as error:
                return str(error)
            if order.now or not self._state.blows:
                self.start_next()
            return None

    def _name(self) -> None:
        """A pile that nobody named must not pass for a real one, so it gets no next number."""
        setup, repeat = Setup.from_stored(self._state.setup), self._state.repeat
        self.setup = renamed(setup, f"{setup.name[:190]} #{repeat}") if repeat > 1 else setup


def _between(last: dict[str, Any], now: Timing) -> float:
    """Seconds, or zero where no clock can tell."""
    if now.monotonic is not None and last.get("monotonic") is not None and last["boot"] == now.boot:
        return float(now.monotonic - last["monotonic"])
    if now.utc is not None and {last.get("clock"), now.clock} <= TRUE_CLOCKS:
        return float(now.utc - last["utc"])
    return 0.0
