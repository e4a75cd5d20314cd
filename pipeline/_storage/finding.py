"""The cell of a folder that a user names."""

from broydenlab._campaign.cell import Cell
from broydenlab._storage.folder import Folder
from broydenlab.problems import InputError
from broydenlab.problems._door import counted, near_miss, quoted

_MOST_NAMED = 4


def find_cell(folder: Folder, name: str) -> tuple[Cell, int]:
    """The one cell whose id begins so, as in `Folder.cells`."""
    cells = {cell.id: (cell, planned) for cell, planned in folder.cells}
    matches = [known for known in cells if known.startswith(name.strip().lower())]
    if len(matches) == 1:
        return cells[matches[0]]
    listed = "`broydenlab status` lists the cells"
    if matches:
        named = ", ".join(matches[:_MOST_NAMED]) + (", …" if len(matches) > _MOST_NAMED else "")
        raise InputError(f"{quoted(name)} begins {counted(len(matches), 'cell')} ({named}); {listed}.")
    beginnings = {known[: len(name)]: known for known in cells}
    near = next((known for known in cells if name in known), None) or near_miss(name, beginnings)
    advice = f"did you mean {beginnings.get(near, near)}?" if near else f"{listed}."
    raise InputError(f"{folder.path} has no cell {quoted(name)}; {advice}")
