"""Edits of the layout's figures."""

from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.values import Keys, updated


def figure_keys(draft: Draft, name: str) -> Keys:
    """The long form. A figure may also be written as its formula alone."""
    figure = draft.sections["figures"].get(name)
    return {"formula": figure} if isinstance(figure, str) else draft.entry("figures", name)


def set_figure(draft: Draft, name: str, keys: Keys, new: bool = False) -> None:
    if new:
        draft.add("figures", name, None)
    draft.sections["figures"][name] = updated(figure_keys(draft, name), keys)


def remove_figure(draft: Draft, name: str) -> None:
    draft.entry("figures", name)
    del draft.sections["figures"][name]
