"""The interface of a view: a fixed scene, and a frame for each tilting."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

from gowkit._explorer.payload import Payload
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Display, Settings


class View(ABC):
    """Numbers are sent already formatted, and positions as percentages of an axis."""

    def __init__(self, results: ExplorerResults, display: Display) -> None:
        self.settings, self.display = results.settings, display
        self.study = results.study

    @staticmethod
    def applies(settings: Settings) -> bool:
        return True

    @staticmethod
    def depends_on(results: ExplorerResults, display: Display) -> Hashable:
        """Return a key. The view and its scene are rebuilt only when this key changes."""
        return results.study

    @abstractmethod
    def scene(self) -> Payload:
        """Return the axes and labels."""

    @abstractmethod
    def frame(self, results: ExplorerResults) -> Payload | None:
        """Return the marks and numbers. `results` has weights, but may be another model's pin."""
