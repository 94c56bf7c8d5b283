"""When the wait for the mirror gives up."""

import os
import signal
from contextlib import closing
from pathlib import Path

from echelonlab.tracking import tracker
from rows import folder_of, row


def started(monkeypatch, stall_seconds):
    monkeypatch.setattr(tracker, "_STALL_SECONDS", stall_seconds)
    return closing(tracker.Tracker(folder_of([row()]), f"sqlite:///{Path.cwd()}/mlflow.db", print))


def test_a_mirror_that_computes_without_a_word_is_waited_for(monkeypatch):
    """Its start outlasts a stall of no time at all, as it outlasts a minute on a very busy machine."""
    monkeypatch.setattr(tracker, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(tracker, "_SIGN_OF_WORK", -1)
    with started(monkeypatch, 0) as mirror:
        assert mirror.finish(600)[0] == 1


def test_a_mirror_that_does_nothing_is_given_up(monkeypatch):
    monkeypatch.setattr(tracker, "_QUIET_SECONDS", 0)
    with started(monkeypatch, 0.5) as mirror:
        os.kill(mirror._process.pid, signal.SIGSTOP)
        assert mirror.finish(600) == (None, "it does not answer")
