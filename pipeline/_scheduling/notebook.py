"""Progress in a notebook: one bar that is updated in place."""

import html
import sys
from importlib import import_module


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel. Spyder's console is one too, but shows no HTML."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel") and "spyder_kernels" not in sys.modules


class Bar:
    def __init__(self, line: str) -> None:
        self._handle = import_module("IPython.display").display(_forms(line, 0), raw=True, display_id=True)

    def show(self, line: str, share: float) -> None:
        self._handle.update(_forms(line, share), raw=True)


def _forms(line: str, share: float) -> dict[str, str]:
    bar = f'<progress value="{share:.3f}" style="width: 16em; vertical-align: middle"></progress>'
    return {"text/plain": line, "text/html": f"<div>{bar} {html.escape(line)}</div>"}
