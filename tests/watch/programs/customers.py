import os

import shop


class _Season(shop.Ticket):
    def punch(self):
        self.show()
        super().punch()


def tickets_used():
    ticket = shop.Ticket()
    ticket.show()
    ticket.stamp().stamp().refund()
    ticket.price()
    _Season().refund()
    _Season().punch()
    for ticket in shop.Bay.tickets(2):
        ticket.punch()


def tickets_misused():
    shop.Ticket()  # leak
    shop.Ticket().stamp()  # leak
    shop.Bay().tickets(2)[0].punch()  # leak
    ticket = shop.Ticket()
    ticket.punch()
    ticket.show()  # late
    ticket.refund()  # twice


async def tickets_ordered():
    (await shop.order()).punch()
    await shop.order()  # leak


def trolleys():
    bay = shop.Bay()
    for _ in range(2):
        trolley = bay.take()
        trolley.push()
        bay.leave(trolley)
        with bay.borrowed() as trolley:
            trolley.push()
    trolley.push()  # late
    bay.leave(trolley)  # twice
    shop.Bay().take()  # leak


def what_has_a_close_is_ended_by_it():
    shop.basket().close()
    shop.basket(wanted=False)
    shop.basket()  # leak


def a_string_is_known_by_its_value():
    shop.cancel("".join(list(shop.reserve("Ada"))))
    shop.reserve("Bo")  # leak


def a_librarys_own_numbers_are_no_descriptors():
    shop.join_queue()  # leak
    number = os.open(os.devnull, os.O_RDONLY)
    for _ in range(20):
        shop.leave_queue(place := shop.join_queue())
    os.close(number)
    shop.leave_queue(place)  # twice
