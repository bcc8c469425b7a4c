"""Giving up on a plugin that does not return."""

import ctypes
import faulthandler
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")
_GRACE = 5.0


class TimeUp(BaseException):
    """Not an `Exception`, so that a plugin's own handlers let it pass."""


def within(seconds: float, work: Callable[[], T], *, or_exit: bool = False) -> T:
    """What `work` returns, or `TimeUp`. It runs in a thread, which is told to stop at its next line of Python.

    Compiled code can hold the interpreter's lock for good. With `or_exit`, the process then ends.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    if or_exit:
        faulthandler.dump_traceback_later(seconds + _GRACE, exit=True, file=2)
    (thread := threading.Thread(target=run, daemon=True)).start()
    thread.join(seconds)
    if or_exit:
        faulthandler.cancel_dump_traceback_later()
    if outcome.done():
        return outcome.result()
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(TimeUp))
    raise TimeUp
