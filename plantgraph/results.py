"""What all results have in common: a sentence, a table, and a JSON form."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """Base of the frozen result classes. Declare them with `repr=False`, so that they show their summary."""

    @abstractmethod
    def summary(self) -> str:
        """The answer in a few plain sentences."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The main table."""

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        sentences = html.escape(self.summary()).replace("\n", "<br>")
        return f"<p>{sentences}</p>{self.to_frame().to_html(max_rows=60, escape=True)}"


def plain(value: Any) -> Any:
    """A value as JSON can hold it: built-in types only, and None for NaN or infinity."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return [plain(item) for item in value]


def frame(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> "pd.DataFrame":
    """A table from records. It imports pandas late, which the structural commands do without."""
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))
