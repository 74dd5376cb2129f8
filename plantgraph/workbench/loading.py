"""A layout's text to its plant. One click needs the same text several times, so the last few are kept."""

from functools import lru_cache

from plantgraph.errors import PlantgraphError
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.model import Plant
from plantgraph.layout.tree import Mistakes


class LayoutError(PlantgraphError):
    """`mistakes` has the line and the message of each. The line is 0 where there is none."""

    def __init__(self, message: str, mistakes: list[tuple[int, str]]) -> None:
        super().__init__(message)
        self.mistakes = mistakes


@lru_cache(maxsize=2)
def loaded(text: str, file: str) -> Plant:
    mistakes = Mistakes(file)
    try:
        return plant_from_text(text, mistakes)
    except PlantgraphError as error:
        raise LayoutError(str(error), sorted(mistakes.found) or [(0, str(error))]) from None
