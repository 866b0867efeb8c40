"""The command's entry. Ctrl-C and SIGTERM end it quietly from its first moment, wherever it is."""

import _thread
import os
import signal
import socket
import sys
import threading
from typing import Any

_PATIENCE_S = 1.5
"""Python handles a signal only between two calls, and one into a library may take minutes."""


def main() -> None:
    handled = threading.Event()

    def interrupt(number: int, frame: object) -> None:
        handled.set()
        raise KeyboardInterrupt

    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]
    try:
        for number in numbers:
            signal.signal(number, interrupt)
        sys.unraisablehook = _raise_again
        if sys.argv[1:2] != ["serve"]:  # The server has handlers of its own.
            _end_unless(handled)
        from flexcell import cli

        cli.main()
    except (Exception, KeyboardInterrupt):  # A library may turn the interrupt into another error.
        if not handled.is_set():
            raise
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _end_unless(handled: threading.Event) -> None:
    """The folder of a run or a study can be resumed after such an end, as after any other."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while received := reader.recv(1):
            if received[0] in (signal.SIGINT, signal.SIGTERM) and not handled.wait(_PATIENCE_S):
                os.write(2, b"Interrupted.\n")
                os._exit(130)

    threading.Thread(target=watch, daemon=True).start()


def _raise_again(ignored: Any) -> None:
    """Python drops an interrupt that strikes a finalizer or a library's callback."""
    if isinstance(ignored.exc_value, KeyboardInterrupt):
        threading.Timer(0.01, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(ignored)


if __name__ == "__main__":
    main()
