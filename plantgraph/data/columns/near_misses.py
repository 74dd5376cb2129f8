"""Rows that a `where` just fails to pick, because a name is misspelt or was changed."""

import re
import unicodedata
from difflib import SequenceMatcher

from plantgraph.data.cells.numerals import numeral
from plantgraph.data.columns.finder import folded

# In shorter names, one letter makes another thing: COD and BOD, TSS and VSS.
_SHORTEST_WITH_TYPO = 5


def is_near_miss(value: str, wanted: str) -> bool:
    """Whether they differ only by marks and accents, by one slip of typing, or by an added remark.

    Names with other digits, such as `Line 1` and `Line 2`, are different things.
    """
    if (first := numeral(value)) and (second := numeral(wanted)):
        return first.point == second.point or first.comma == second.comma
    value, wanted = _plain(value), _plain(wanted)
    if re.findall(r"[1-9]\d*", value) != re.findall(r"[1-9]\d*", wanted) or not value or not wanted:
        return False
    shorter, longer = sorted((value, wanted), key=len)
    if set(shorter.split()) <= set(longer.split()):
        return True
    shorter, longer = (re.sub(r" |(?<!\d)0+(?=\d)", "", name) for name in (shorter, longer))
    if shorter == longer:
        return True
    matching = sum(block.size for block in SequenceMatcher(None, shorter, longer).get_matching_blocks())
    return len(shorter) >= _SHORTEST_WITH_TYPO and max(len(shorter), len(longer)) - matching <= 1


def _plain(name: str) -> str:
    """Lower case words, without accents or marks."""
    letters = (
        letter
        for letter in unicodedata.normalize("NFKD", folded(name[:200]))
        if not unicodedata.combining(letter)
    )
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))
