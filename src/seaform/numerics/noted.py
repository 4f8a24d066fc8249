"""A reader's notes on a model, kept out of the key to compiled code."""

from collections.abc import Sequence

import equinox as eqx


class Notes:
    """Text that no computation reads, so that any one will do for any other."""

    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = tuple(lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notes)

    def __hash__(self) -> int:
        return 0

    def __repr__(self) -> str:
        return "Notes()"


class Noted(eqx.Module):
    """Models from different files share their compiled code, and stack under `vmap`."""

    _notes: Notes = eqx.field(static=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader took the file for."""
        return self._notes.lines
