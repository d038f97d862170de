"""Ctrl-C and SIGTERM.

Python raises KeyboardInterrupt wherever the main thread happens to be. In a finaliser or a callback it is
dropped, and the command would carry on. In an import, a library may turn it into an error of its own.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_AGAIN_SECONDS = 0.05  # by then the main thread has left the callback


@contextmanager
def raised_again_if_dropped(when_dropped: Callable[[], None] = lambda: None) -> Iterator[None]:
    """An interrupt that Python drops is sent again."""
    report = sys.unraisablehook
    timers: list[threading.Timer] = []

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            when_dropped()
            timers.append(threading.Timer(_AGAIN_SECONDS, _thread.interrupt_main))
            timers[-1].start()
        else:
            report(dropped)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = report
        for timer in timers:
            timer.cancel()


@contextmanager
def held_back() -> Iterator[None]:
    """Ctrl-C takes effect when the block ends."""
    pressed = threading.Event()
    with _handled(signal.SIGINT, pressed.set):
        yield
    if pressed.is_set():
        signal.raise_signal(signal.SIGINT)


@contextmanager
def until_stopped() -> Iterator[None]:
    """SIGTERM ends the block as Ctrl-C does. A second signal does not cut the stopping short."""
    stopping = threading.Event()

    def stop() -> None:
        if not stopping.is_set():
            stopping.set()
            raise KeyboardInterrupt

    with (
        _handled(signal.SIGINT, stop),
        _handled(signal.SIGTERM, stop),
        suppress(KeyboardInterrupt),
        raised_again_if_dropped(stopping.clear),
    ):
        yield


@contextmanager
def _handled(number: signal.Signals, handle: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # which alone receives signals
        yield
        return
    before = signal.signal(number, lambda *_: handle())
    try:
        yield
    finally:
        signal.signal(number, before)
