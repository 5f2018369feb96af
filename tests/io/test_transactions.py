import sqlite3
import sys

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    Linear,
    MultiplicityError,
    acquire,
    consume,
    linear,
    run_rio,
)
from linpy.io import Transaction, begin

MODES = [{}, {"isolation_level": None}]
if sys.version_info >= (3, 12):
    MODES += [{"autocommit": True}, {"autocommit": False}]
every_mode = pytest.mark.parametrize("options", MODES, ids=str)


def kept(db):
    return [n for (n,) in db.execute("SELECT n FROM t ORDER BY n")]


@every_mode
def test_commit_keeps_and_rollback_undoes(open_db, options):
    db = open_db(**options)
    with run_rio():
        for n, end in enumerate(["commit", "rollback", "commit"]):
            tx = begin(db)
            assert tx.execute("INSERT INTO t VALUES (:n)", {"n": n}).rowcount == 1
            with pytest.raises(sqlite3.OperationalError, match="already in a transaction"):
                begin(db)
            getattr(tx, end)()
            for again in (tx.commit, tx.rollback, lambda tx=tx: tx.execute("DELETE FROM t")):
                with pytest.raises(DoubleUseError, match=end):
                    again()
    assert kept(open_db()) == [0, 2]


@every_mode
def test_a_with_block_commits_unless_it_raises_or_has_ended_it(open_db, options):
    db = open_db(**options)
    with begin(db) as tx:
        assert tx.executemany("INSERT INTO t VALUES (?)", [(1,), (2,)]) == 2
    with pytest.raises(KeyError), begin(db) as tx:
        tx.execute("INSERT INTO t VALUES (3)")
        raise KeyError
    with begin(db) as tx:
        tx.execute("INSERT INTO t VALUES (4)")
        tx.rollback()
    assert kept(open_db()) == [1, 2]


@pytest.mark.parametrize("then", ["rollback", "nothing", "with", "with, handled"])
def test_a_commit_that_fails_is_rolled_back(open_db, then):
    db, reader = open_db(), open_db()
    reader.execute("BEGIN").execute("SELECT * FROM t")
    locked = pytest.raises(sqlite3.OperationalError, match="locked")
    with run_rio():
        tx = begin(db)
        tx.execute("INSERT INTO t VALUES (1)")
        if then == "with":
            with locked, tx:
                pass
        elif then == "with, handled":
            with tx:
                with locked:
                    tx.commit()
                reader.rollback()
        else:
            with locked:
                tx.commit()
            with pytest.raises(DoubleUseError):
                tx.commit()
            if then == "rollback":
                tx.rollback()
        assert db.in_transaction == (then == "nothing")
    assert not db.in_transaction and kept(db) == []


@every_mode
def test_no_statement_runs_after_sqlite_has_rolled_back(open_db, options):
    db = open_db(**options)
    with run_rio():
        tx = begin(db)
        tx.execute("INSERT INTO t VALUES (1)")
        with pytest.raises(sqlite3.IntegrityError):
            tx.execute("INSERT OR ROLLBACK INTO t VALUES (1)")
        for late in (
            lambda: tx.execute("INSERT INTO t VALUES (2)"),
            lambda: tx.executemany("INSERT INTO t VALUES (?)", [(2,)]),
            tx.commit,
        ):
            with pytest.raises(sqlite3.OperationalError, match="already ended"):
                late()
        tx.rollback()
        begin(db).commit()
    assert kept(db) == []


@every_mode
def test_a_transaction_that_is_over_cannot_touch_the_next(open_db, options):
    db = open_db(**options)
    with run_rio():
        old = begin(db)
        with pytest.raises(sqlite3.IntegrityError):
            old.execute("INSERT OR ROLLBACK INTO t VALUES (1), (1)")
        with begin(db) as new:
            new.execute("INSERT INTO t VALUES (2)")
            with pytest.raises(sqlite3.OperationalError, match="already ended"):
                old.execute("INSERT INTO t VALUES (3)")
            old.rollback()
    assert kept(open_db()) == [2]


@pytest.mark.parametrize("end", ["commit", "rollback"])
def test_half_read_rows_end_with_the_transaction(open_db, end):
    db = open_db()
    with run_rio():
        tx = begin(db)
        rows = tx.execute("INSERT INTO t VALUES (1), (2), (3) RETURNING n")
        query = tx.execute("SELECT name FROM sqlite_master")
        assert next(rows) == (1,) and query.fetchone() == ("t",)
        getattr(tx, end)()
        with pytest.raises(BorrowError, match=end):
            rows.fetchall()
        begin(open_db(), "exclusive").commit()
    assert kept(db) == ([1, 2, 3] if end == "commit" else [])


def test_tokens_and_loans_of_the_connection_and_the_transaction(open_db):
    @linear
    def start(db: Borrow[sqlite3.Connection]) -> Linear[Transaction]:
        return begin(db, "immediate")

    @linear
    def count(tx: Borrow[Transaction]) -> int:
        with pytest.raises(BorrowError):
            tx.commit()
        return sum(1 for _ in tx.execute("SELECT * FROM t"))

    with run_rio():
        db = acquire(open_db(), sqlite3.Connection.close)
        tx = start(db)
        tx.execute("INSERT INTO t VALUES (1)")
        assert count(tx) == 1
        with pytest.raises(MultiplicityError, match=r"commit\(\).*rollback\(\)"):
            consume(tx)
        tx.commit()
        db.close()
        with pytest.raises(DoubleUseError):
            begin(db)


def test_a_closed_connection_hides_no_exception(open_db):
    db = open_db()
    with pytest.raises(KeyError) as caught, run_rio():
        begin(db)
        db.close()
        raise KeyError
    assert caught.value.__context__ is None


def test_bad_arguments_begin_nothing(open_db):
    db = open_db()
    with pytest.raises(ValueError, match="'deferred', 'immediate', 'exclusive'"):
        begin(db, "immediate; DROP TABLE t")
    with pytest.raises(TypeError, match="sqlite3.Connection"):
        begin("test.db")
    assert not db.in_transaction


@every_mode
@pytest.mark.parametrize("method", ["execute", "executemany", "executescript"])
def test_a_cursor_runs_nothing_after_sqlite_has_rolled_back(open_db, options, method):
    db = open_db(**options)
    with pytest.raises(sqlite3.OperationalError, match="already ended"), begin(db) as tx:
        cursor = tx.execute("INSERT INTO t VALUES (1)")
        with pytest.raises(sqlite3.IntegrityError):
            tx.execute("INSERT OR ROLLBACK INTO t VALUES (1)")
        rows = [[()]] if method == "executemany" else []
        getattr(cursor, method)("INSERT INTO t VALUES (2)", *rows)
    assert kept(db) == []


def test_a_transaction_that_sqlite3_has_opened_in_its_place_is_not_committed(open_db):
    db = open_db()
    with pytest.raises(sqlite3.OperationalError, match="already ended"), begin(db) as tx:
        tx.execute("INSERT INTO t VALUES (1)")
        with pytest.raises(sqlite3.IntegrityError):
            db.execute("INSERT OR ROLLBACK INTO t VALUES (1)")
        db.execute("INSERT INTO t VALUES (2)")
    assert not db.in_transaction and kept(db) == []


@every_mode
def test_errors_savepoints_and_cursors_that_leave_the_transaction_whole(open_db, options):
    db = open_db(**options)
    db.row_factory = sqlite3.Row
    with begin(db) as tx:
        cursor = tx.execute("INSERT INTO t VALUES (1)")
        with pytest.raises(sqlite3.IntegrityError):
            cursor.execute("INSERT INTO t VALUES (1)")
        for sql in ("SAVEPOINT a", "INSERT INTO t VALUES (9)", "ROLLBACK TO a", "SAVEPOINT b"):
            tx.execute(sql)
        db.execute("INSERT INTO t VALUES (2)")
        assert cursor.execute("SELECT n FROM t ORDER BY n").fetchone()["n"] == 1
    assert kept(open_db()) == [1, 2]


@pytest.mark.parametrize(
    ("sql", "changed"),
    [
        ("INSERT OR IGNORE INTO t VALUES (?)", 2),
        ("WITH v(n) AS (SELECT ?) INSERT OR IGNORE INTO t SELECT n FROM v", 2),
        ("/* why */ INSERT OR IGNORE INTO t VALUES (?)", 2),
        pytest.param(
            "INSERT OR IGNORE INTO t VALUES (?) RETURNING n",
            2,
            marks=pytest.mark.skipif(sys.version_info < (3, 11), reason="sqlite3 refuses it"),
        ),
        ("DELETE FROM t WHERE n = ? + 100", 0),
    ],
)
def test_executemany_counts_the_statements_own_rows(open_db, sql, changed):
    db = open_db()
    db.executescript(
        """CREATE TABLE log (n);
        CREATE TRIGGER logged AFTER INSERT ON t BEGIN INSERT INTO log VALUES (1), (2); END;
        INSERT INTO t VALUES (1)"""
    )
    db.row_factory = lambda cursor, row: {"row": row}
    with begin(db) as tx:
        assert tx.executemany(sql, ((n,) for n in (1, 2, 1, 3))) == changed
        assert tx.executemany(sql, []) == 0
