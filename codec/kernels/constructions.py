"""`syndrome` and `repair` of every construction, for many words of one length."""

import numpy as np

from ..channel import Array, Flags, Symbols
from ..paper.binary_2_2 import Binary22
from ..paper.binary_3_3 import Binary33
from ..paper.boundary import Boundary
from ..paper.construction import Construction
from ..paper.qary_2_2 import Qary22
from ..paper.qary_3_2 import Qary32
from ..paper.qary_3_3 import Qary33
from ..varshamov import pack, unpack
from .stretches import regrow_rows, stretch_sums
from .varshamov import undo_deletions, vt_syndromes

RUNS, LONGER_RUNS, ALTERNATIONS = [1], [2], [0, 2]


class Words:
    """The words `rows[:, first:stop]` under one construction. Repairs lengthen them in place."""

    def __init__(self, code: Construction, rows: Symbols, first: int, stop: int) -> None:
        self.code, self.rows, self.hidden = code, rows, code.length - (stop - first)
        trim = isinstance(code, Binary22) and code.ell == 3
        self.first, self.stop = first + trim, stop - trim
        self.ok = np.ones(len(rows), np.bool_)

    def syndromes(self) -> Array:
        """Return one syndrome a row."""
        code, t, moduli = self.code, self.code.t, self.code.moduli
        match code:
            case Binary22():
                parts = [self._sums(RUNS, 2, 0), self._run_count()]
            case Qary22():
                parts = [self._sums(RUNS, 2, 0), self._vt(2), self._vt(1), self._run_count()]
            case Qary32():
                parts = [self._sums(RUNS, 2, 0), self._sums(ALTERNATIONS, 1, 2), self._run_count()]
            case Binary33() | Qary33():
                parts = [self._sums(RUNS, 3, 0), self._sums(LONGER_RUNS, 1, 3)]
                parts += [self._vt(period) for period in ([3] if code.q == 2 else [1, 2, 3])]
                parts += [self._run_count(), self._long_run_parity()]
            case Boundary():
                parts = [self._sums(self._shortest(t), t, 0)]
                parts += [self._sums(self._shortest(t - 1), t - 1, -1)]
            case _:
                return self._sums(self._shortest(t), t, 0)
        return np.column_stack(parts) % moduli

    def repair(self, stored: Array) -> Flags:
        """Put the hidden symbols back, and mark the rows where that worked."""
        code, hidden, every = self.code, self.hidden, self.ok.copy()
        match code:
            case Qary22() | Qary33() if hidden == 1:
                self._undo_deletion(every, stored[:, 3 if code.t == 2 else 4], 1)
            case Binary22() | Qary22() | Qary32() | Binary33() | Qary33() if hidden > 1:
                self._repair_sporadic(stored)
            case Binary22() | Qary32() | Binary33():
                self._regrow(every, RUNS, stored[:, :1], 0)
            case Boundary() if hidden < code.t:
                sums = stored[:, code.t : code.t + hidden]
                self._regrow(every, self._shortest(hidden), sums, -1)
            case _:
                self._regrow(every, self._shortest(hidden), stored[:, :hidden], 0)
        return self.ok

    def _repair_sporadic(self, stored: Array) -> None:
        code, hidden = self.code, self.hidden
        at = -1 if code.t == 2 else -2
        lost = (stored[:, at] - self._run_count()) % code.moduli[at]
        self.ok &= lost != 1
        self._regrow(lost == 0, RUNS, stored[:, :hidden], 0)
        pairs = lost > 1
        if hidden == 3:
            triples = pairs & ((lost == 3) | (self._long_run_parity() == stored[:, -1]))
            pairs &= ~triples
            self._undo_deletion(triples, stored[:, -3], 3)
            self._regrow(pairs, LONGER_RUNS, stored[:, 3:4], 3)
            self.stop += 1
        if code.q == 2:
            self._regrow_binary_alternation(pairs, stored[:, 0])
        elif isinstance(code, Qary32):
            self._regrow(pairs, ALTERNATIONS, stored[:, 2:3], 2)
        else:
            self._undo_deletion(pairs, stored[:, 2 if code.t == 2 else 5], 2)

    def _shortest(self, hidden: int) -> list[int]:
        """Name the check patterns that survive when this many symbols hide."""
        ell, t = self.code.ell, self.code.t
        if not isinstance(self.code, Boundary):
            return list(range(ell - t, ell))
        return [ell - 1] * t if hidden == t else list(range(ell - t, ell - 1))

    @property
    def _words(self) -> Symbols:
        return self.rows[:, self.first : self.stop]

    def _sums(self, shortest: list[int], count: int, part: int) -> Array:
        span = self.rows, self.first, self.stop
        return stretch_sums(*span, np.array(shortest), count, self.code.moduli[part])

    def _vt(self, period: int) -> Array:
        packed = pack(self._words.astype(np.int64), self.code.q, period)
        return vt_syndromes(packed, packed.shape[1], self.code.q**period)

    def _run_count(self) -> Array:
        return 1 + np.count_nonzero(self._words[:, 1:] != self._words[:, :-1], axis=1)

    def _long_run_parity(self) -> Array:
        # A run of r ≥ 3 symbols holds r - 2 equal triples.
        same = self._words[:, 1:] == self._words[:, :-1]
        return np.count_nonzero(same[:, 1:] & same[:, :-1], axis=1) % 2

    def _regrow(self, chosen: Flags, shortest: list[int], stored: Array, part: int) -> None:
        span, modulus = (self.rows, self.first, self.stop), self.code.moduli[part]
        regrow_rows(*span, np.array(shortest), stored.copy(), modulus, chosen, self.ok)

    def _undo_deletion(self, chosen: Flags, stored: Array, period: int) -> None:
        q, stop = self.code.q, self.stop + period
        packed = pack(self._words[chosen].astype(np.int64), q, period)
        whole, found = undo_deletions(packed, q**period, stored[chosen])
        self.rows[chosen, self.first : stop] = unpack(whole, q, period)[:, : stop - self.first]
        self.ok[chosen] &= found

    def _regrow_binary_alternation(self, chosen: Flags, stored: Array) -> None:
        y = self._words[chosen]
        label = 1 + np.cumsum(np.diff(y, prepend=y[:, :1]) != 0, axis=1)
        gain = 2 * label + 3 + 2 * np.arange(y.shape[1] - 1, -1, -1)
        fits = gain == ((stored[chosen] - label.sum(axis=1)) % self.code.moduli[0])[:, None]
        at, index = fits.argmax(axis=1)[:, None], np.arange(y.shape[1] + 2)
        source = np.clip(at, index - 2, index)
        grown = np.take_along_axis(y, source, axis=1) ^ (index == at + 1)
        self.rows[chosen, self.first : self.stop + 2] = grown
        self.ok[chosen] &= fits.any(axis=1)
