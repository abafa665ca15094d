"""Ties a worker process to the command that started it."""

import multiprocessing
import os
import signal
import threading


def follow_parent() -> None:
    """From now on this process leaves Ctrl-C to its parent, and ends when that does."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
