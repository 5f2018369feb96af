"""A cash machine and its customers as asyncio tasks: a protocol with choice and recursion."""

from __future__ import annotations

import asyncio

from linpy import Linear, linear
from linpy.session import (
    Choose,
    Dual,
    End,
    Endpoint,
    Left,
    Offer,
    Recv,
    Right,
    Send,
    describe,
    spawn_task,
)


# The protocol, as the machine sees it. No money moves before the PIN has been accepted.
class Login(Recv[str, Choose["Menu", End]]):
    """Take a PIN, and show the menu or return the card."""


class Menu(Offer[Offer["Deposit", "Withdraw"], End]):
    """Do some business, or leave."""


class Deposit(Recv[int, Send[int, Menu]]):
    """Take an amount, and show the new balance."""


class Withdraw(Recv[int, Choose[Send[int, Menu], Menu]]):
    """Take an amount, and pay it or refuse."""


BALANCES = {"1234": 100}
Customer = Endpoint[Dual[Menu]]


@linear
async def machine(customer: Linear[Endpoint[Login]]) -> None:
    pin, verdict = await customer.arecv()
    if pin not in BALANCES:
        verdict.right().close()
        return
    menu = verdict.left()
    while True:
        match await menu.aoffer(timeout=60):
            case Left(business):
                menu = await do_business(business, pin)
            case Right(done):
                done.close()
                return


@linear
async def do_business(
    customer: Linear[Endpoint[Offer[Deposit, Withdraw]]], pin: str
) -> Linear[Endpoint[Menu]]:
    match await customer.aoffer():
        case Left(depositing):
            amount, receipt = await depositing.arecv()
            BALANCES[pin] += max(amount, 0)
            return receipt.send(BALANCES[pin])
        case Right(withdrawing):
            amount, verdict = await withdrawing.arecv()
            if not 0 < amount <= BALANCES[pin]:
                return verdict.right()
            BALANCES[pin] -= amount
            return verdict.left().send(amount)


@linear
async def deposit(menu: Linear[Customer], amount: int) -> Linear[Customer]:
    balance, menu = await menu.left().left().send(amount).arecv()
    print(f"deposited {amount}, balance {balance}")
    return menu


@linear
async def withdraw(menu: Linear[Customer], amount: int) -> Linear[Customer]:
    match await menu.left().right().send(amount).aoffer():
        case Left(paying):
            cash, menu = await paying.arecv()
            print(f"withdrew {cash}")
            return menu
        case Right(refused):
            print(f"cannot withdraw {amount}")
            return refused


@linear
async def visit(pin: str) -> None:
    match await spawn_task(Login, machine).send(pin).aoffer():
        case Left(menu):
            menu = await deposit(menu, 50)
            menu = await withdraw(menu, 120)
            menu = await withdraw(menu, 120)
            menu.right().close()
        case Right(rejected):
            print(f"wrong PIN: {pin}")
            rejected.close()


async def main() -> None:
    print(describe(Login, "mermaid"))
    await visit("0000")
    await visit("1234")


if __name__ == "__main__":
    asyncio.run(main())
