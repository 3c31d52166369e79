"""A local worker: a fresh interpreter that takes tasks on one pipe and answers on another."""

import contextlib
import importlib
import os
import pickle
import queue
import threading
import warnings
from typing import IO, Any

from twin.ensembles.batch import Task

READY = b"damtwin worker ready\n"


def send(pipe: IO[bytes], message: Any) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    pipe.write(len(data).to_bytes(8, "little") + data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Raises EOFError once the other end has gone."""
    size = int.from_bytes(pipe.read(8), "little")
    data = pipe.read(size)
    if not size or len(data) < size:
        raise EOFError
    return pickle.loads(data)


def serve(compiled: bool) -> None:
    """Answer each (job or None for the last one, first, last) with a batch, or an error's text."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A plugin that prints must not write into the answers.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    warnings.simplefilter("ignore")  # the parent runs the same model, and gives the same warnings
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                inbox.put(receive(requests))
        os._exit(0)  # the pipe closes however the parent ends, so no worker outlives it

    def answer() -> None:
        with contextlib.suppress(OSError):
            answers.write(READY)
            answers.flush()
            while True:
                send(answers, outbox.get())

    threading.Thread(target=listen, daemon=True).start()
    if compiled:
        importlib.import_module("twin.water.compiled")
    threading.Thread(target=answer, daemon=True).start()
    while True:
        payload, first, last = inbox.get()
        try:
            if payload is not None:
                job = pickle.loads(payload)
            outbox.put(Task(job, first, last).run())
        except Exception as error:
            outbox.put(f"{type(error).__name__}: {error}")
