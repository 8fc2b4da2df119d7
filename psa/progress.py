"""How a long job tells how far it has come."""

from __future__ import annotations

from typing import Protocol


class Progress(Protocol):
    """What the argument `progress` takes: any object with these two methods.

    Example:
        >>> class Steps:
        ...     def begin(self, stage, total):
        ...         print(stage, total)
        ...     def advance(self, done):
        ...         pass
        >>> results = psa.run("configs/linear_voi.yaml", draws=100, only="simulate", progress=Steps())
        Simulating draws 100
    """

    def begin(self, stage: str, total: int) -> None:
        """A step begins.

        Args:
            stage: What it does, in words.
            total: Its units of work.
        """

    def advance(self, done: float) -> None:
        """The step has come further.

        Args:
            done: The units that were done since the last call.
        """


class Silence:
    def begin(self, stage: str, total: int) -> None:
        pass

    def advance(self, done: float) -> None:
        pass
