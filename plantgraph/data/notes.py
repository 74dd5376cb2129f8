"""The record of what was left out, converted or found doubtful."""

from collections.abc import Iterable

from plantgraph.errors import shortened
from plantgraph.prose import listed


class Notes:
    """Sentences in the order of their first mention. What holds for many sensors is said once."""

    def __init__(self, sentences: Iterable[str] = ()) -> None:
        self._subjects: dict[str, dict[str, None]] = {sentence: {} for sentence in sentences}

    def add(self, sentence: str, about: str | None = None) -> None:
        subjects = self._subjects.setdefault(sentence, {})
        if about is not None:
            subjects[about] = None

    def by_subject(self) -> list[tuple[str | None, str]]:
        return [(name, sentence) for sentence, names in self._subjects.items() for name in names or [None]]

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            f"{listed((shortened(name, 50) for name in subjects), most=4)}: {sentence}"
            if subjects
            else sentence
            for sentence, subjects in self._subjects.items()
        )
