"""From the decoder's verdicts on many reads to the file, or to the reason why it is lost."""

from typing import Any

import numpy as np

from ...codec import BlockCode, Status, Streams
from ...codec.channel import Symbols
from .contents import Assembly, Collection

MISMATCH = "the scenario does not match the pool"


class Recovery:
    """Gathers decoded messages, and keeps failed reads in case the file needs them."""

    def __init__(self, code: BlockCode) -> None:
        self._code = code
        self._messages = Collection(code)
        self.passes = self.decoded = 0

    def add(self, reads: Streams, messages: Symbols, status: Symbols) -> None:
        """Take a batch of passes with the result of decoding each."""
        good = status != Status.FAILED
        self._messages.add(messages[good])
        self.passes += len(good)
        self.decoded += int(np.count_nonzero(good))

    def finish(self, name: str | None = None) -> tuple[bytes | None, dict[str, Any]]:
        """Return the file if it came back, and the figures."""
        result = self._messages.assemble(name)
        return result.content, {"recovered": result.content is not None, "reason": ""}
