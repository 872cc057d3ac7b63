"""SQLite as both spool and archive use it: durable commits, and a checked format version."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import apsw

from pilewatch.errors import InputError


def open_database(path: Path, application: int, migrations: Sequence[str]) -> apsw.Connection:
    """Open or make the file. `migrations[n]` takes it from format version n to n + 1."""
    connection = apsw.Connection(str(path))
    try:
        connection.set_busy_timeout(30_000)
        found, version = (connection.pragma(name) for name in ("application_id", "user_version"))
        if found != application and scalar(connection, "SELECT count(*) FROM sqlite_schema"):
            raise InputError(f"{path} belongs to another program; choose another folder")
        if version > len(migrations):
            raise InputError(
                f"{path} has format {version}, from a later Pilewatch; upgrade this one"
            )
        connection.pragma("journal_mode", "wal")
        connection.pragma("synchronous", "full")
        connection.pragma("journal_size_limit", 8 * 2**20)
        connection.pragma("foreign_keys", True)
        if version < len(migrations):
            with transaction(connection):
                # Another process may have got there first.
                for script in migrations[connection.pragma("user_version") :]:
                    connection.execute(script)
                connection.pragma("application_id", application)
                connection.pragma("user_version", len(migrations))
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def transaction(connection: apsw.Connection, mode: str = "IMMEDIATE") -> Iterator[None]:
    """Commit all or nothing. A full disk may undo only part by itself, so roll back explicitly."""
    if connection.in_transaction:
        yield
        return
    connection.execute(f"BEGIN {mode}")
    try:
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


def rows(connection: apsw.Connection, query: str, *values: Any) -> list[tuple[Any, ...]]:
    return connection.execute(query, values).fetchall()


def scalar(connection: apsw.Connection, query: str, *values: Any) -> Any:
    """The first cell of the answer, or `None`."""
    found = rows(connection, query, *values)
    return found[0][0] if found else None
