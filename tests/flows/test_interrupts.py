"""A signal stops the command wherever it lands."""

import signal
import sys
import time

import pytest

from flows.cli import interrupts, main


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def signalled_in_a_finaliser(number):
    class Garbage:
        def __del__(self):
            signal.raise_signal(number)

    Garbage()
    for _ in range(1000):
        time.sleep(0.01)
    pytest.fail("It carried on.")


def test_ctrl_c_in_a_finaliser_stops_a_command(monkeypatch, capsys):
    monkeypatch.setattr("flows.cli.closes.write_sample", lambda _: signalled_in_a_finaliser(signal.SIGINT))
    assert main(["init", "unused"]) == 130
    assert capsys.readouterr().err == "Interrupted.\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_a_finaliser_stops_serving_and_a_second_spares_the_cleaning_up(number):
    cleaned = False
    with interrupts.until_stopped():
        try:
            signalled_in_a_finaliser(number)
        finally:
            signal.raise_signal(number)
            cleaned = True
    assert cleaned
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_waits_for_the_end_of_the_imports():
    imported = False
    with pytest.raises(KeyboardInterrupt), interrupts.held_back():
        signal.raise_signal(signal.SIGINT)
        imported = True
    assert imported


def test_other_errors_of_finalisers_are_still_reported(monkeypatch):
    class Faulty:
        def __del__(self):
            raise ValueError

    reported = []
    monkeypatch.setattr(sys, "unraisablehook", lambda dropped: reported.append(dropped.exc_type))
    with interrupts.raised_again_if_dropped():
        Faulty()
    assert reported == [ValueError]
