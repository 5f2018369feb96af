"""SQLite transactions that end in `commit` or `rollback`."""

from __future__ import annotations

import sqlite3
import sys
import types
import weakref
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from linpy import Borrow, Linear
from linpy.unsafe import bare, loan, manual

from .._system.forks import in_forked_child
from ._handles import Handle, issue

_Parameters = Sequence[Any] | Mapping[str, Any]
_BEGIN = {"deferred": "BEGIN", "immediate": "BEGIN IMMEDIATE", "exclusive": "BEGIN EXCLUSIVE"}
_EXECUTE = sqlite3.Cursor.execute
_HAS_AUTOCOMMIT = sys.version_info >= (3, 12)
# A connection can only say that some transaction is open, and `sqlite3` opens one by itself. This
# savepoint ends with ours, so releasing it proves that what is about to be committed is whole.
_MARK, _CHECK_MARK = "SAVEPOINT linpy_transaction", "RELEASE linpy_transaction"
_ENDED = (
    "this transaction has already ended in the database: SQLite rolled it back after an error, "
    "or it was committed or rolled back directly on the connection"
)

# Stands for the connection of a transaction that is over, which must not touch the next one.
_DETACHED: Any = types.SimpleNamespace(in_transaction=False)
_CURRENT: dict[int, weakref.ref[Transaction]] = {}  # by the `id` of its connection


@in_forked_child
def _never_collect() -> None:
    """Collecting a connection rolls it back, and so would delete the parent's journal."""
    for current in _CURRENT.values():
        if (transaction := current()) is not None:
            import ctypes

            ctypes.pythonapi.Py_IncRef(ctypes.py_object(transaction._connection))


class Cursor(sqlite3.Cursor):
    """A cursor that, used again, runs nothing outside its transaction."""

    __slots__ = ("_transaction",)

    _transaction: Transaction

    def execute(self, sql: str, parameters: Any = (), /) -> Cursor:
        return self._transaction._run(self, _EXECUTE, sql, parameters)

    def executemany(self, sql: str, rows: Iterable[Any], /) -> Cursor:
        return self._transaction._run(self, sqlite3.Cursor.executemany, sql, rows)

    def executescript(self, script: str, /) -> Cursor:
        self._transaction._open()
        super().executescript(script)
        return self


class Transaction(Handle):
    """An open transaction, from `begin`. It must be committed or rolled back."""

    __module__ = "linpy.io"
    __slots__ = ("__weakref__", "_commit_failed", "_connection", "_lost", "_readers", "_standing")

    def __init__(self, connection: sqlite3.Connection, standing: bool) -> None:
        super().__init__()
        self._connection = connection
        self._standing = standing  # `autocommit=False` promises that one is always open
        self._commit_failed = False
        self._lost = False  # SQLite was seen to roll it back
        self._readers: weakref.WeakSet[Cursor] | None = None

    def __repr__(self) -> str:
        return f"<Transaction on {self._connection!r}>"

    @manual
    def execute(self, sql: str, parameters: _Parameters = (), /) -> Borrow[sqlite3.Cursor]:
        """Run one statement. Borrows the transaction; the rows are a loan that ends with it."""
        cursor = bare(self)._run(None, _EXECUTE, sql, parameters)
        # One with no rows is only a count.
        return cursor if cursor.description is None else loan(self, cursor)

    def executemany(self, sql: str, rows: Iterable[_Parameters], /) -> int:
        """Run one statement for each of `rows`, and return how many rows it changed. Borrows."""
        cursor = self._run(None, sqlite3.Cursor.executemany, sql, ())
        rest, changed = iter(rows), 0
        cursor.row_factory = None
        # `rowcount` misses some statements, such as those with WITH or RETURNING. So ask after
        # each row, until it has shown that it counts this one.
        for row in rest:
            before = self._connection.total_changes
            if (counted := cursor.executemany(sql, [row]).rowcount) > 0:
                return changed + counted + cursor.executemany(sql, rest).rowcount
            if self._connection.total_changes != before:  # which also counts a trigger's rows
                changed += cursor.execute("SELECT changes()").fetchall()[0][0]
        return changed

    def commit(self: Linear[Transaction]) -> None:
        """Consume the transaction, and keep its changes. If this raises, `rollback` may follow."""
        self._finish()

    def rollback(self: Linear[Transaction]) -> None:
        """Consume the transaction, and undo its changes."""
        self._give_up()

    def _open(self) -> sqlite3.Connection:
        # Otherwise the statement would run, and be kept, outside any transaction.
        if self._lost or not self._connection.in_transaction:
            raise sqlite3.OperationalError(_ENDED)
        return self._connection

    def _run(self, cursor: Cursor | None, method: Any, sql: str, parameters: object) -> Cursor:
        connection = self._connection
        if self._lost or not connection.in_transaction:
            raise sqlite3.OperationalError(_ENDED)
        if cursor is None:
            cursor = connection.cursor(Cursor)
            cursor._transaction = self
        try:
            method(cursor, sql, parameters)
        except sqlite3.DatabaseError:
            self._lost = not connection.in_transaction
            raise
        if cursor.description is not None:
            if self._readers is None:
                self._readers = weakref.WeakSet()
            self._readers.add(cursor)
        return cursor

    def _close_readers(self) -> None:
        """A half-read query would keep its lock on the file, or make the commit fail."""
        for cursor in list(self._readers or ()):
            cursor.close()

    def _finish(self) -> None:
        if self._commit_failed:  # the block has handled that error, and expects no second try
            self._give_up()
            return
        self._commit_failed = True
        if self._readers:
            self._close_readers()
        try:
            self._open().execute(_CHECK_MARK)
        except sqlite3.OperationalError as error:
            if "no such savepoint" not in str(error):
                raise
            raise sqlite3.OperationalError(_ENDED) from None
        # As SQL, because `Connection.commit` does nothing under `autocommit=True`.
        self._connection.execute("COMMIT")
        self._detach()

    def _give_up(self) -> None:
        try:
            active = self._connection.in_transaction
        except sqlite3.ProgrammingError:  # closed, which has rolled it back
            active = self._standing = False
        else:
            self._close_readers()
        if active:
            self._connection.execute("ROLLBACK")
        self._detach()

    def _detach(self) -> None:
        connection, self._connection = self._connection, _DETACHED
        _CURRENT.pop(id(connection), None)
        if self._standing and connection is not _DETACHED:
            connection.execute("BEGIN")


def begin(
    connection: Borrow[sqlite3.Connection],
    mode: Literal["deferred", "immediate", "exclusive"] = "deferred",
) -> Linear[Transaction]:
    """Start a transaction. Borrows `connection`, which must stay open until it has ended.

    `mode` is SQLite's: "immediate" takes the write lock now, not at the first write.
    """
    if type(connection) is not sqlite3.Connection:
        connection = bare(connection)
        if not isinstance(connection, sqlite3.Connection):
            raise TypeError(f"begin() takes a sqlite3.Connection, not {connection!r}")
    if mode not in _BEGIN:
        raise ValueError(f"mode must be one of {', '.join(map(repr, _BEGIN))}, not {mode!r}")
    standing = _HAS_AUTOCOMMIT and getattr(connection, "autocommit", None) is False
    if standing and mode != "deferred":
        raise ValueError(f"a connection with autocommit=False cannot begin in mode {mode!r}")
    key, transaction = id(connection), Transaction(connection, standing)
    previous = _CURRENT[key]() if key in _CURRENT else None
    if not connection.in_transaction:
        connection.execute(_BEGIN[mode])
    elif previous is not None or not standing:
        raise sqlite3.OperationalError(
            "the connection is already in a transaction: end that one first "
            "(sqlite3 opens one by itself before an INSERT, UPDATE or DELETE)"
        )
    if previous is not None:  # it has ended behind its token's back
        previous._connection = _DETACHED
    try:
        connection.execute(_MARK)
    except BaseException:
        transaction._give_up()
        raise
    _CURRENT[key] = weakref.ref(transaction)
    return issue(transaction)
