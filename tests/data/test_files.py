"""Writing a file whole, and the lock on a state."""

import tempfile
from pathlib import Path

import pytest
from support import unprivileged

from plantgraph import PlantgraphError
from plantgraph.files import write_whole
from plantgraph.watch.state_file import locked


def test_a_file_that_a_scanner_holds_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "Access is denied")] * 2, Path.replace

    def held(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", held)
    assert write_whole(tmp_path / "state.json", "new").read_text() == "new"


def test_a_lock_leaves_no_file_and_one_that_was_left_bars_nobody():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        Path(folder, ".state.json.lock").touch(0o444)
        state = Path(folder, "state.json")
        with (
            unprivileged(),
            locked(state),
            pytest.raises(PlantgraphError, match="another run"),
            locked(state),
        ):
            pass
        assert list(Path(folder).iterdir()) == []
