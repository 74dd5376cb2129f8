"""A font for Graphviz on machines that have none, such as a slim container."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from xml.sax.saxutils import escape

FAMILIES = "Arial,Liberation Sans,Helvetica,DejaVu Sans,sans-serif"

_VARIABLE = "FONTCONFIG_FILE"


@contextmanager
def spare_font() -> Iterator[None]:
    """If Fontconfig starts inside this block, it adds the fonts that ship with matplotlib to the system's.

    Without any font, every letter of a PNG or PDF would be an empty box. Windows and macOS always have some.
    """
    matplotlib = find_spec("matplotlib")
    with ExitStack() as stack:
        if sys.platform not in ("win32", "darwin") and matplotlib and matplotlib.origin:
            previous = os.environ.get(_VARIABLE)
            fonts = Path(matplotlib.origin).with_name("mpl-data") / "fonts" / "ttf"
            # Without a folder for temporary files, the system's fonts must do.
            with suppress(OSError):
                file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "fonts.conf")
                file.write_bytes(os.fsencode(_settings(previous or "/etc/fonts/fonts.conf", fonts)))
                stack.callback(_restore, previous)
                os.environ[_VARIABLE] = str(file)
        yield


def _settings(system: str, fonts: Path) -> str:
    return (
        f'<fontconfig><include ignore_missing="yes">{escape(system)}</include><dir>{escape(str(fonts))}</dir>'
        "<config><rescan><int>0</int></rescan></config></fontconfig>"
    )


def _restore(value: str | None) -> None:
    if value is None:
        del os.environ[_VARIABLE]
    else:
        os.environ[_VARIABLE] = value
