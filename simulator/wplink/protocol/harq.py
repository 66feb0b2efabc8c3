"""One direction's codewords: whether each is decoded, and with HARQ, its rounds."""

from __future__ import annotations

from typing import Any

from wplink.physics.decoding import Code, Codeword, Pieces, equivalent_sinr
from wplink.physics.elementwise import Values, where
from wplink.protocol.log import Table
from wplink.protocol.messages import Feedback

_COLUMNS = ("sinr", "rate", "scheduled_rate", "outage", "goodput", "round")


class Decoder:
    """While a codeword is pending, any scheduled rate above 0 sends it again, at the rate of its first round."""

    def __init__(self, code: Code, direction: str) -> None:
        self.code = code
        self.pending: Codeword | None = None
        self._luck = 0.0  # one draw for all rounds of a codeword, so that more information never hurts
        self.log = Table(*(f"{direction}_{column}" for column in _COLUMNS))

    def decode(self, pieces: Pieces, wanted: float, sent: bool, luck: float) -> Feedback:
        """Decode and log a block. One in which nothing is `sent` is an outage, but uses up no round."""
        code, pending = self.code, self.pending
        if not wanted:
            self.log.add(decoder_row(code, pieces, 0.0, decoded=False))
            return Feedback(rate=0.0, pending=pending)
        number, wanted = (1, wanted) if pending is None else (pending.round, pending.rate)
        decoded = sent and self.would_decode(pieces, wanted, luck)
        if decoded or (sent and number == code.rounds):
            self.pending = None
        elif sent:
            self._luck = luck if pending is None else self._luck
            self.pending = Codeword(wanted, number + 1, code.combined(pieces, pending))
        self.log.add(row := decoder_row(code, pieces, wanted, decoded, number))
        return Feedback(decoded, sinr=row[0], rate=wanted, sent=sent, pending=self.pending)

    def would_decode(self, pieces: Pieces, wanted: float, luck: float) -> bool:
        """Whether these pieces complete the pending codeword or, if there is none, carry a new one."""
        if (pending := self.pending) is not None:
            pieces, wanted, luck = self.code.combined(pieces, pending), pending.rate, self._luck
        return bool(self.code.decodes(pieces, wanted, luck))

    @property
    def state(self) -> Any:
        return self.pending and (*self.pending, self._luck)

    @state.setter
    def state(self, state: Any) -> None:
        self.pending, self._luck = (Codeword(*state[:-1]), state[-1]) if state else (None, 0.0)


def decoder_row(code: Code, pieces: Pieces, wanted: Values, decoded: Values, number: int = 1) -> tuple[Values, ...]:
    """The entries of `Decoder.log`, for one block or a stack. `number` is the HARQ round."""
    outage = where(decoded, False, wanted > 0.0)
    return equivalent_sinr(pieces), code.capacity(pieces), wanted, outage, wanted * decoded, number * (wanted > 0.0)
