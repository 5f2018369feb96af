"""A transfer between accounts in SQLite. Every path must commit or roll back."""

from __future__ import annotations

import sqlite3

from linpy import Borrow, LeakError, Linear, acquire, linear, run_rio
from linpy.io import Transaction, begin


@linear
def adjust(tx: Borrow[Transaction], name: str, amount: int) -> int:
    """Change a balance, and return the new one."""
    tx.execute("UPDATE account SET balance = balance + ? WHERE name = ?", (amount, name))
    row = tx.execute("SELECT balance FROM account WHERE name = ?", (name,)).fetchone()
    if row is None:
        raise LookupError(f"there is no account called {name}")
    return int(row[0])


@linear
def transfer(tx: Linear[Transaction], source: str, target: str, amount: int) -> bool:
    if adjust(tx, source, -amount) < 0:
        tx.rollback()
        return False
    adjust(tx, target, amount)  # an exception here rolls back the line above
    tx.commit()
    return True


@linear
def careless_transfer(
    tx: Linear[Transaction],  # type: ignore[linear-branch, unused-ignore]
    source: str,
    target: str,
    amount: int,
) -> bool:
    if adjust(tx, source, -amount) < 0:
        return False  # the mistake: the debit waits for whoever commits next
    adjust(tx, target, amount)
    tx.commit()
    return True


def main() -> None:
    with run_rio():
        db = acquire(sqlite3.connect(":memory:"), sqlite3.Connection.close)
        with begin(db) as tx:
            tx.execute("CREATE TABLE account (name TEXT PRIMARY KEY, balance INTEGER)")
            tx.executemany("INSERT INTO account VALUES (?, ?)", [("current", 100), ("savings", 0)])

        print("30 moved:", transfer(begin(db, "immediate"), "current", "savings", 30))
        print("500 moved:", transfer(begin(db, "immediate"), "current", "savings", 500))
        try:
            transfer(begin(db, "immediate"), "current", "holiday", 10)
        except LookupError as error:
            print(error)
        try:
            careless_transfer(begin(db, "immediate"), "current", "savings", 500)
        except LeakError as error:
            print(error.problem)

        print(dict(db.execute("SELECT name, balance FROM account").fetchall()))
        db.close()


if __name__ == "__main__":
    main()
