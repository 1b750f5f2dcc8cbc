"""Jobs that report their progress, and give way to a newer one."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from covtwogroups._progress import watching
from covtwogroups._widgets.messages import Message, explain, listening

_REPORT_SECONDS = 0.25  # between reports of progress, each of which is a message to the browser

STOPPED = Message("note", "Cancelled.")


class _Cancelled(BaseException):
    """Not an Exception, so that no handler on the way up takes it for a failure."""


@dataclass(eq=False)
class _Job:
    title: str
    work: Callable[[], Any]
    finish: Callable[[Any, list[Message]], None]
    began: float = field(default_factory=time.monotonic)
    reported: float = field(default_factory=time.monotonic)
    steps: int = 0
    taken: bool = False


class Lane:
    """Only the newest job finishes. An older one stops at its next tick, or is ignored at its end.

    The newest waits for that, unless jobs share nothing and so may `overlap`. `changed` and each
    job's `finish` are called with `lock` held.
    """

    def __init__(
        self,
        lock: threading.Condition,
        changed: Callable[[], None],
        *,
        background: bool,
        overlap: bool = False,
    ) -> None:
        self._lock, self._changed = lock, changed
        self._background, self._overlap = background, overlap
        self._wanted: _Job | None = None
        self._workers = 0
        self.progress = ""

    @property
    def idle(self) -> bool:
        """Whether even a cancelled job has ended."""
        return not self._workers

    def start(
        self, title: str, work: Callable[[], Any], finish: Callable[[Any, list[Message]], None]
    ) -> None:
        """`finish` gets the result, or None if there is none, and what there is to say.

        A job with no title is expected to be quick, and shows no progress unless it is not.
        """
        with self._lock:
            self._wanted, self.progress = _Job(title, work, finish), title and f"{title}…"
            self._changed()
            if self._workers and not self._overlap:
                return
            self._workers += 1
        if self._background:
            threading.Thread(target=self._serve, name="covtwogroups-explorer", daemon=True).start()
        else:
            self._serve()

    def cancel(self) -> None:
        with self._lock:
            if self._wanted:
                self._end(self._wanted, None, [STOPPED])

    def forget(self) -> None:
        """Cancel without a word."""
        with self._lock:
            self._wanted, self.progress = None, ""

    def _serve(self) -> None:
        while True:
            with self._lock:
                if (job := self._wanted) is None or job.taken:
                    self._workers -= 1
                    self._lock.notify_all()
                    return
                job.taken = True
            self._run(job)

    def _run(self, job: _Job) -> None:
        result = None
        with listening() as said, watching(lambda stage: self._tick(job, stage)):
            try:
                result = job.work()
            except (_Cancelled, KeyboardInterrupt):
                said = [STOPPED]
            except Exception as error:
                said.insert(0, explain(error))
        with self._lock:
            if job is self._wanted:
                self._end(job, result, said)

    def _end(self, job: _Job, result: Any, said: list[Message]) -> None:
        self.forget()
        try:
            job.finish(result, said)
        except Exception as error:
            job.finish(None, [explain(error)])
        self._changed()

    def _tick(self, job: _Job, stage: str) -> None:
        with self._lock:
            if job is not self._wanted:
                raise _Cancelled
            job.steps += 1
            if (now := time.monotonic()) - job.reported >= _REPORT_SECONDS:
                job.reported = now
                self.progress = f"{stage}: step {job.steps:,}, {now - job.began:.0f} s"
                self._changed()
