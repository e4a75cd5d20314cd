"""`map`: compute a map of basins or of the domain of convergence, and write it as PNG and PDF."""

import hashlib
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Unpack

from matplotlib.figure import Figure

from broydenlab._analysis.pictures.tints import read_colour
from broydenlab._campaign.cell import Campaign
from broydenlab._campaign.maps import map_campaign
from broydenlab._campaign.settings.declared import ForMap, MapSettings, Shards
from broydenlab._campaign.settings.declaring import part, with_keywords
from broydenlab._presentation.plots.families import find_families, merge
from broydenlab._presentation.plots.maps import read_maps
from broydenlab._presentation.plots.style import figure_bytes, own_style
from broydenlab._presentation.sentences.caveats import warn_incomplete
from broydenlab._scheduling.execute import execute
from broydenlab._storage.disk import explained, make_directory, write_atomically
from broydenlab._storage.folder import Folder
from broydenlab._verbs.run import announce
from broydenlab.problems import Problem

_LEAST_DPI, _PNG_PIXELS = 300, 1200


class Drawn(NamedTuple):
    figure: Figure
    files: list[Path]
    faults: list[str]
    sentences: Sequence[str]


@with_keywords
def convergence_map(
    problem: str | PathLike[str] | Problem, *, out: str | PathLike[str], **given: Unpack[ForMap]
) -> Figure:
    """Run a method from every pixel of a `box`, or of [−α, α]² about the root, and draw how each run ends.

    This is `broydenlab map`. In a box, or with no stated root, the picture shows the basins of the roots.
    The rows go to the folder `out`, where a second call resumes, and the PNG and the PDF to its subfolder
    `_extras`. α is 10⁻ʲ or `alpha`; several values give a panel each. `plane` is two variable names, and
    defaults to a plane that contains the null direction. The iteration limit defaults to 300. `colour` is
    "root", "steps" or a column of the rows, such as "q". The other keywords are those of `run`.
    """
    campaign = map_campaign(problem, **part(MapSettings, given))
    colour = read_colour(given.get("colour"), campaign.cells[0][0])
    out = announce(campaign, None, out)
    execute(campaign, out, **part(Shards, given))
    drawn = draw_maps(campaign, out, colour)
    warn_incomplete(drawn.faults)
    return drawn.figure


def draw_maps(campaign: Campaign, out: str | PathLike[str], colour: str | None = None) -> Drawn:
    """Write the figure of a campaign's maps into the folder that holds their rows."""
    folder = Folder.open(out)
    family = merge(find_families([cell for cell, _ in campaign.cells]))
    maps, grid = read_maps(folder, family, colour), family.cells[0].grid
    assert grid is not None
    name = family.cells[0].id
    if len(family.cells) > 1:
        name += "-" + hashlib.sha256(" ".join(cell.id for cell in family.cells).encode()).hexdigest()[:6]
    if colour:
        name += "-" + re.sub(r"\W+", "_", colour, flags=re.ASCII)[:32]
    files = [folder.extras / f"map-{name}.{format}" for format in ("png", "pdf")]
    with own_style(), explained(folder.path):
        figure, side = maps.figure(), grid.pixels
        # A PNG has room for only so many pixels, and Matplotlib takes 60 bytes for each that it resamples.
        coarse = figure if side <= _PNG_PIXELS else maps.figure(most_pixels=_PNG_PIXELS)
        panel_inches = 0.75 * figure.get_figwidth() / min(len(family.cells), 3)
        dpi = max(_LEAST_DPI, round(min(side, _PNG_PIXELS) / panel_inches))
        make_directory(folder.extras)
        for file, shown in zip(files, (coarse, figure), strict=True):
            write_atomically(file, figure_bytes(shown, file.suffix[1:], dpi), folder.extras)
    return Drawn(figure, files, maps.faults, maps.sentences)
