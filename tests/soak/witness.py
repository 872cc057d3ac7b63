"""The real logger, with a journal of what it spooled and of the faults that its converter met.

The soak's faults reach it by signal: SIGUSR1 steps its time of day, and in the sampling process
SIGUSR1, SIGUSR2 and SIGHUP flip a bit, stall the reader and reset the chip.
"""

import hashlib
import json
import os
import random
import signal
import time

from pilewatch_edge import monitor, spool
from pilewatch_edge.cli import main
from pilewatch_edge.config import Fault
from pilewatch_edge.emulator import board
from pilewatch_protocol.sealing import read_header

RUN = os.environ["SOAK_RUN"]
CONVERTER_FAULTS = {signal.SIGUSR1: "crc", signal.SIGUSR2: "stall", signal.SIGHUP: "reset"}
journal = os.open(os.environ["SOAK_JOURNAL"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)


def note(**entry):
    os.write(journal, json.dumps(entry | {"run": RUN}).encode() + b"\n")


def after(owner, name, then):
    original = getattr(owner, name)

    def wrapped(*arguments, **named):
        result = original(*arguments, **named)
        then(result, *arguments)
        return result

    setattr(owner, name, wrapped)


def spooled(sequence, _, sealed, result):
    header = read_header(sealed.header)
    digests = [hashlib.sha256(part).hexdigest() for part in (sealed.header, sealed.waveform)]
    span = [header.timing.monotonic, header.timing.monotonic + header.samples / header.rate]
    note(what="record", sequence=sequence, digests=digests, span=span)


def listen_for_faults(_, made, *arguments):
    def queue(number, frame):
        kind = CONVERTER_FAULTS[number]
        made._faults.append(Fault(at=made._now * 1e-9 + random.random(), kind=kind, seconds=0.0006))

    for number in CONVERTER_FAULTS:
        signal.signal(number, queue)


def injected(_, made, fault):
    note(what=fault.kind, at=made._now_ns() * 1e-9)


def step_clock(*_):
    step, real = random.choice([-86400, -3, 5, 1e6]), time.time
    time.time = lambda: real() + step


after(spool.Spool, "add", spooled)
after(spool.Spool, "add_notice", lambda _, __, notice: note(what="notice", kind=notice["kind"]))
after(monitor.Monitor, "_report_downtime", lambda *_: note(what="segment"))
after(board.Board, "__init__", listen_for_faults)
after(board.Board, "inject", injected)

if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, step_clock)
    main()
