"""Hearing Ctrl-C at a chosen moment, rather than as an exception wherever the program is."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def interrupts_sent_to(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` on Ctrl-C, if this is the main thread and Python handles that signal."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    signal.signal(signal.SIGINT, lambda number, frame: listener())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextlib.contextmanager
def interrupts_put_off() -> Iterator[None]:
    """Ctrl-C takes effect only at the end."""
    heard = threading.Event()
    with interrupts_sent_to(heard.set):
        yield
    if heard.is_set():
        signal.raise_signal(signal.SIGINT)
