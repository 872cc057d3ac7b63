import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import apsw

from harness import wait_until
from soak.audit import audit
from soak.site import SoakSite

CALM_SHARE = 0.25
"""Of the blows, struck at the end without a fault, to see whether memory grows."""
MOST_GROWTH = 8.0
"""Megabytes, over the later half of those."""


def enter_own_mounts():
    """Small disks that can really fill need a mount namespace. False where none is to be had."""
    if os.environ.get("SOAK_MOUNTS"):
        return True
    unshare = ["unshare", "--map-root-user", "--mount"]
    probe = [*unshare, "mount", "-t", "tmpfs", "none", tempfile.gettempdir()]
    try:
        subprocess.run(probe, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("No mount namespace can be made here, so no disk is filled.")
        return False
    os.environ["SOAK_MOUNTS"] = "1"
    return os.execvp("unshare", [*unshare, sys.executable, "-m", "soak", *sys.argv[1:]])


def megabytes(process):
    return (
        int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
        * os.sysconf("SC_PAGE_SIZE")
        / 2**20
    )


def strike_until(site, blows, deadline):
    while site.blows < blows or not site.is_striking():
        assert time.monotonic() < deadline, "the soak is past its time limit"
        site.supervise(0.05)


def soak(site, blows, faults):
    deadline, done = time.monotonic() + 200 + 0.15 * blows + 4 * faults, Counter()
    kinds = list(site.faults)
    plan = kinds + site.random.choices(kinds, k=max(0, faults - len(kinds)))
    site.random.shuffle(plan)
    site.supervise()
    for number, kind in enumerate(plan):
        strike_until(
            site, max(site.blows + 1, number * blows * (1 - CALM_SHARE) / len(plan)), deadline
        )
        site.faults[kind]()
        site.supervise(0.05)
        done[kind] += 1
    calm, memory = max(blows * CALM_SHARE, blows - site.blows), []
    for _ in range(2):
        strike_until(site, site.blows + calm / 2, deadline)
        memory.append([megabytes(site.edge), megabytes(site.host)])

    site.edge.terminate()
    site.edge.wait(60)
    site.read_journal()
    # A replay of silence strikes no blow, and ends once the host has everything.
    silence = site.folder / "silence.csv"
    silence.write_text("time [s],force [kN]\n" + "".join(f"{n / 1000},0\n" for n in range(99)))
    assert site.logger("--replay", silence, "--fast", stderr=site.log).wait(300) == 0
    wait_until(lambda: site.count("unmatched") == 0, 60 + 0.1 * blows)
    (last,) = (
        apsw.Connection(str(site.rig / "spool/spool.sqlite"))
        .execute("SELECT sequence FROM chain")
        .fetchone()
    )
    found, broken = audit(site, last)
    for name, before, after in zip(("logger", "collector"), *memory, strict=True):
        found[f"{name}'s memory in MB"] = f"{before:.1f} to {after:.1f}"
        broken += [f"the {name}'s memory grows"] * (after - before > MOST_GROWTH)
    broken += ["a process ended in a traceback"] * (
        "Traceback" in (site.folder / "log.txt").read_text()
    )
    for name, value in {**done, "faults in all": done.total(), **found}.items():
        print(f"{name:<40}{value}")
    return broken


def main():
    parser = argparse.ArgumentParser(prog="soak")
    for name, default in (("blows", 10_000), ("faults", 210), ("seed", random.randrange(10**6))):
        parser.add_argument(f"--{name}", type=int, default=default)
    given, own_disks = parser.parse_args(), enter_own_mounts()
    print(f"seed {given.seed}", flush=True)
    broken = ["the soak did not finish"]
    with (
        tempfile.TemporaryDirectory(prefix="pilewatch-soak-") as folder,
        SoakSite(Path(folder), random.Random(given.seed), own_disks) as site,
    ):
        try:
            broken = soak(site, given.blows, given.faults)
        finally:
            if broken:
                print(Path(folder, "log.txt").read_text()[-20_000:], file=sys.stderr)
    sys.exit("\n".join(broken[:20]) or 0)


if __name__ == "__main__":
    main()
