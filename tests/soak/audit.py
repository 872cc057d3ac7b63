"""Sets the archive against the logger's journal."""

import hashlib
from collections import Counter, defaultdict

from pilewatch_edge.spool import DISK_FULL
from pilewatch_host.archive.blows import blows
from pilewatch_host.archive.loggers import events
from pilewatch_host.archive.store import Archive
from pilewatch_host.archive.verify import verify


def audit(site, last_sequence):
    """What was found, and every broken promise."""
    entries = defaultdict(list)
    for entry in site.journal:
        entries[entry["what"]].append(entry)
    with Archive(site.archive) as archive:
        broken = verify(archive).faults
        listed = list(blows(archive))
        if [blow.sequence for blow in listed] != list(range(1, last_sequence + 1)):
            return {}, [*broken, f"{len(listed)} records are archived of {last_sequence} spooled"]
        gaps, errors = 0, defaultdict(list)
        for error in entries["crc"] + entries["stall"]:
            errors[error["run"]].append(error["at"])
        for entry in entries["record"]:
            blow = listed[entry["sequence"] - 1]
            data = archive.scalar("SELECT data FROM waveforms WHERE record = ?", blow.id)
            found = [
                part and hashlib.sha256(part).hexdigest() for part in (blow.header_bytes, data)
            ]
            if found != entry["digests"] and (found, blow.dropped) != (
                [entry["digests"][0], None],
                DISK_FULL,
            ):
                broken.append(f"record {blow.id} is not as it was spooled")
            start, end = entry["span"]
            if any(start + 0.002 < at < end - 0.002 for at in errors[entry["run"]]):
                gaps += 1
                broken += [f"record {blow.id} hides a gap"] * ("gap" not in blow.result.flags)
        told = Counter(event["kind"] for event in events(archive))
    # Each segment but the very first follows a time in which nothing was sampled.
    if told["downtime"] < (downtimes := len(entries["segment"]) - 1):
        broken.append(f"{told['downtime']} of {downtimes} downtimes were reported")
    if told["downtime"] > downtimes + site.runs or told["lost"]:
        broken.append(f"the host was told of {dict(told)}")
    found = {
        "records": len(listed),
        "waveforms forced out by a full disk": sum(blow.dropped is not None for blow in listed),
        "records with a gap, all flagged": gaps,
        "downtimes reported": told["downtime"],
    }
    return found, broken
