"""Listening beyond loopback, tried without a socket."""

from email.message import Message

import pytest

from ryu_num.web.guard import Guard, Refusal


def headers(**values):
    message = Message()
    for name, value in {"Host": "lab.example:8080", **values}.items():
        message[name] = value
    return message


@pytest.mark.parametrize("listening_ip", ["0.0.0.0", "::", "192.0.2.1"])
@pytest.mark.parametrize("token", [None, "", " \n"])
def test_without_a_token_anyone_may_read_and_nobody_may_change(listening_ip, token):
    guard = Guard(listening_ip, token)
    guard.check_reading(headers())
    with pytest.raises(Refusal, match="Start it with RYU_NUM_TOKEN"):
        guard.check_changing(headers(Host="127.0.0.1:8080", Authorization="Bearer "))


def test_the_token_works_from_our_page_and_from_no_other():
    guard = Guard("0.0.0.0", "sesame\n")
    guard.check_changing(headers(Origin="http://lab.example:8080", Authorization="Bearer sesame"))
    with pytest.raises(Refusal, match="Another web page"):
        guard.check_changing(headers(Origin="http://other.example", Authorization="Bearer sesame"))
