"""The memory controller's queue, in SimPy. Time is in nanoseconds."""

from collections import deque
from collections.abc import Generator, Iterable
from typing import Any

import simpy

from ...codec.channel import Flags
from .memory import Requests, Times

# When a request entered, how long it holds its bank, how much of that follows its answer, and
# whether it is corrupted.
_Entry = tuple[float, float, float, bool]


class RequestQueue:
    """Each bank serves its requests in order. While `size` are in the queue, the trace stalls."""

    def __init__(self, banks: int, size: int) -> None:
        self._env = simpy.Environment()
        self._lines: list[deque[_Entry]] = [deque() for _ in range(banks)]
        self._places = size
        self._room: simpy.Event | None = None
        self.latency_ns = self.worst_latency_ns = 0.0
        self.first_corruption_ns: float | None = None

    def feed(self, requests: Requests, answer_ns: Times, busy_ns: Times, corrupted: Flags) -> None:
        """Run until the last of these requests has entered."""
        columns = (requests.due_ns, requests.bank, busy_ns, busy_ns - answer_ns, corrupted)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self._env.run(self._env.process(self._issue(rows)))

    def drain(self) -> float:
        """Run until every bank is idle, and return the time."""
        self._env.run()
        return self._env.now

    def _issue(self, rows: Iterable[tuple[Any, ...]]) -> Generator[simpy.Event, None, None]:
        env, lines, release = self._env, self._lines, self._release
        timeout, now = env.timeout, env.now
        for due, bank, busy, after, corrupted in rows:
            if due > now:
                yield timeout(due - now)
                now = due
            if not self._places:
                self._room = env.event()
                yield self._room
                now = env.now
            self._places -= 1
            line = lines[bank]
            if not line:
                timeout(busy, line).callbacks.append(release)
            line.append((now, busy, after, corrupted))

    def _release(self, served: simpy.Event) -> None:
        """End a bank's request and start its next. A process per bank would cost one more event."""
        line: Any = served.value
        entered, _, after, corrupted = line.popleft()
        answered = self._env.now - after
        latency = answered - entered
        self.latency_ns += latency
        if latency > self.worst_latency_ns:
            self.worst_latency_ns = latency
        if corrupted and (self.first_corruption_ns is None or answered < self.first_corruption_ns):
            self.first_corruption_ns = answered
        if line:
            self._env.timeout(line[0][1], line).callbacks.append(self._release)
        self._places += 1
        if self._room is not None:
            self._room.succeed()
            self._room = None
