"""The site under test, and the faults that befall it."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import zmq

from harness import HOST, Site, free_port
from proxy import Proxy

DISKS = {"rig/spool": 8, "archive": 600}
"""Megabytes."""


class SoakSite(Site):
    def __init__(self, folder, random, own_disks):
        for name, size in DISKS.items() if own_disks else ():
            (folder / name).mkdir(parents=True)
            subprocess.run(
                ["mount", "-t", "tmpfs", "-o", f"size={size}m", "none", folder / name], check=True
            )
        super().__init__(folder)
        for name in DISKS if own_disks else ():
            self.callback(subprocess.run, ["umount", "-l", folder / name], check=False)
        self.random, self.journal, self._read = random, [], 0
        self.link = Proxy(int(self.endpoint.rpartition(":")[2]))
        self.emulate("blows = 10000000\nblows_per_minute = 180")
        self.config.write_text(self.config.read_text().replace(self.endpoint, self.link.endpoint))
        self.log = self.enter_context((folder / "log.txt").open("w"))
        self.feed, self.runs, self.blows = f"tcp://127.0.0.1:{free_port()}", 0, 0
        self.host = self.edge = None
        # A subscriber that never reads.
        self._sleeper = zmq.Context.instance().socket(zmq.SUB)
        self._sleeper.rcvhwm, self._sleeper.linger = 1, 0
        self._sleeper.subscribe(b"")
        self._sleeper.connect(self.feed)
        self.faults = {
            "logger killed": lambda: self.edge.kill(),
            "sampler killed": lambda: self._signal(self.edge, signal.SIGKILL),
            "collector killed": lambda: self.host.kill(),
            "matcher killed": lambda: self._signal(self.host, signal.SIGKILL),
            "link cut": lambda: self._during(self.link.cut, self.link.mend, 5),
            "link delayed": lambda: self._slow(delay=0.4),
            "link throttled": lambda: self._slow(bits_per_second=64_000),
            "reader stalled": self._stall_collector,
            "clock stepped": lambda: self.edge.send_signal(signal.SIGUSR1),
            "CRC error": lambda: self._signal(self.edge, signal.SIGUSR1),
            "samples lost": lambda: self._signal(self.edge, signal.SIGUSR2),
            "converter reset": lambda: self._signal(self.edge, signal.SIGHUP),
        }
        if own_disks:
            self.faults["logger's disk full"] = lambda: self._fill("rig/spool", self.link.cut)
            self.faults["host's disk full"] = lambda: self._fill("archive")

    def supervise(self, seconds=0.0):
        """As systemd would, start again whatever has ended."""
        deadline = time.monotonic() + seconds
        while True:
            if self.host is None or self.host.poll() is not None:
                self.host = self.start(
                    *HOST, "collect", self.archive, "--feed", self.feed, stderr=self.log
                )
            if self.edge is None or self.edge.poll() is not None:
                self.runs += 1
                told = {"SOAK_RUN": str(self.runs), "SOAK_JOURNAL": str(self.folder / "journal")}
                command = (
                    sys.executable,
                    "-m",
                    "soak.witness",
                    "run",
                    self.config,
                    "--fast",
                    "--quiet",
                )
                self.edge = self.start(*command, env=os.environ | told, stderr=self.log)
            self.read_journal()
            if time.monotonic() >= deadline:
                return
            time.sleep(0.02)

    def read_journal(self):
        with contextlib.suppress(FileNotFoundError), (self.folder / "journal").open("rb") as file:
            file.seek(self._read)
            for line in file.read().split(b"\n")[:-1]:
                self._read += len(line) + 1
                self.journal.append(json.loads(line))
                self.blows += self.journal[-1]["what"] == "record"

    def is_striking(self):
        last = next((entry for entry in reversed(self.journal) if entry["what"] == "record"), {})
        return self.edge.poll() is None and last.get("run") == str(self.runs)

    def _signal(self, parent, number):
        with contextlib.suppress(OSError):
            for pid in Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text().split():
                if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes():
                    os.kill(int(pid), number)

    def _during(self, start, end, longest=2.5):
        start()
        self.supervise(self.random.uniform(0.3, longest))
        end()

    def _slow(self, **settings):
        self._during(lambda: vars(self.link).update(settings), self.link.mend)

    def _stall_collector(self):
        stopped = self.host
        self._during(
            lambda: stopped.send_signal(signal.SIGSTOP),
            lambda: stopped.send_signal(signal.SIGCONT),
            5,
        )

    def _fill(self, name, also=lambda: None):
        def fill():
            also()
            with (
                contextlib.suppress(OSError),
                (self.folder / name / "filler").open("wb", 0) as file,
            ):
                while shutil.disk_usage(file.name).free:
                    file.write(bytes(min(2**22, shutil.disk_usage(file.name).free)))

        self._during(fill, (self.folder / name / "filler").unlink, 4)
        self.link.mend()
