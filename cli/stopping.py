"""Signals that ask a command to stop. They unwind it, so scratch files and simulators go too."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NoReturn

STOPS = ("SIGINT", "SIGTERM", "SIGHUP")


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Exit with 128 plus the signal's number, whatever error the unwinding turned it into."""
    received: list[int] = []

    def interrupt(number: int, _: FrameType | None) -> NoReturn:
        received.append(number)
        raise KeyboardInterrupt

    def on_unraisable(unraisable: Any) -> None:
        """Python drops an interrupt inside a C callback, as while a kernel compiles."""
        if unraisable.exc_type is KeyboardInterrupt and received:
            threading.Timer(0.05, os.kill, (os.getpid(), received[0])).start()
        elif not received:
            earlier_hook(unraisable)

    numbers = [getattr(signal, name) for name in STOPS if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, interrupt) for number in heeded}
    earlier_hook, sys.unraisablehook = sys.unraisablehook, on_unraisable
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if received:
            sys.exit(128 + received[0])
        sys.unraisablehook = earlier_hook
