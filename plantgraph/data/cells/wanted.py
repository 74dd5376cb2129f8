"""What a layout looks for in the data, as far as that decides how a file's bytes are read."""

import re
from dataclasses import dataclass

from plantgraph.data.cells.roles import is_naming

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp949", "cp932", "gb18030", "cp950")
_DATE_WORDS = (
    "년",
    "오전",
    "오후",
    "일시",
    "일자",
    "날짜",
    "年",
    "午前",
    "午後",
    "上午",
    "下午",
    "日付",
    "日時",
    "日期",
    "时间",
)
_EXAMINED = 100_000


@dataclass(frozen=True)
class Wanted:
    """The names of `columns`, the `keys` by which rows are picked, and the `values` that these must have."""

    columns: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()
    values: tuple[str, ...] = ()

    def is_key(self, labels: tuple[str, ...]) -> bool:
        """Whether a column holds names, which stay text even if they look like numbers: 1.1 is not 1.10."""
        keys = set(map(_letters, self.keys))
        return any(is_naming(label) or _letters(label) in keys for label in labels)

    def code_page(self, content: bytes) -> str:
        """The Windows code page in which text that is not Unicode has most of the words looked for."""
        head = content[: content.rfind(b"\n", 0, _EXAMINED) + 1 or _EXAMINED]
        words = {word.casefold() for word in (*self.columns, *self.keys, *self.values) if not word.isascii()}

        def recognised_words(page: str) -> int:
            try:
                text = head.decode(page).casefold()
            except UnicodeDecodeError:
                return 0
            return sum(word in text for word in words) + sum(
                bool(re.search(rf"\d ?{word}" if len(word) == 1 else word, text)) for word in _DATE_WORDS
            )

        return max(_CODE_PAGES, key=recognised_words)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
