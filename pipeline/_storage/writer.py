"""Changing a folder. Every change is made under one lock, so any number of processes may share it."""

import json
import os
import re
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import FIRST, NEWEST, Layout
from broydenlab._storage import disk, locks
from broydenlab._storage.busy import Busy, read_busy
from broydenlab._storage.conflicts import refuse_conflicts
from broydenlab._storage.disk import has_ended, is_signed
from broydenlab._storage.errors import DamagedKeptFile, FolderError
from broydenlab._storage.folder import EXTRAS, HOUSEKEEPING, Folder
from broydenlab._storage.formats import (
    layout_checksum,
    layout_of_shard,
    refuse_other_quantities,
    refuse_what_does_not_fit,
    refuse_what_format_1_lacks,
)
from broydenlab._storage.history import History, add_to_history, begin_histories
from broydenlab._storage.kept import KEPT, KeptFile
from broydenlab._storage.manifest import (
    MANIFEST,
    NONE_SKIPPED,
    Manifest,
    Skipped,
    library_versions,
    present_layout,
)
from broydenlab._storage.ranges import gaps, overlap
from broydenlab._storage.shard import Shard
from broydenlab._storage.survey import CellState, FailedShard, failure_path, saved_failures
from broydenlab.problems import InputError

_RUNNING = "running-"  # a file for each process that is at work
_LONGEST_WRITE_SECONDS = 24 * 3600
_CELL_ID = re.compile(r"\w+-\w+-[0-9a-f]{12}")


class Writer(Folder):
    _asked: tuple[Sequence[tuple[Cell, int]], Skipped] = ((), NONE_SKIPPED)
    _format_if_new = NEWEST
    _flag: Path

    @classmethod
    def prepare(
        cls,
        path: str | os.PathLike[str],
        cells: Sequence[tuple[Cell, int]],
        versions: Iterable[dict[str, str]] = (),
        skipped: Skipped = NONE_SKIPPED,
        format_if_new: int = NEWEST,
    ) -> "Writer":
        """Make the folder, or add to its plan. One that plans all this already is not written to.

        Compute the writer's `own` cells, which have the folder's layout.
        """
        path = Path(path).expanduser().absolute()
        writer = cls(path, existing_plan(path, cells, format_if_new))
        writer._asked, writer._format_if_new = (cells, skipped), writer.format
        if not writer.manifest.covers(cells, skipped):
            with _usable(path):
                disk.make_directory(path)
            with writer._changing():
                writer._plan(versions or [library_versions()])
        else:
            writer.keep(cell for cell, _ in cells)
        return writer

    def own(self, cell: Cell) -> Cell:
        return cell.in_layout(self.layout)

    def keep(self, cells: Iterable[Cell]) -> None:
        """Write the files that these cells need, where the folder lacks one or has it damaged."""
        for content, path in self._unkept(cells):
            with self._changing():
                self._write(path, content)

    def _unkept(self, cells: Iterable[Cell]) -> Iterator[tuple[bytes, Path]]:
        for kept in dict.fromkeys(kept for cell in cells for kept in cell.kept):
            if (own := KeptFile(self.path, kept.name)).fault():
                with suppress(DamagedKeptFile):  # it comes from a folder too, and `status` will tell
                    yield kept.read(), own.path

    @contextmanager
    def replanning(self) -> Iterator[None]:
        """Hold the lock, with `manifest` read anew. What it is at the end is stored."""
        with self._changing(), self._planning():
            self.manifest = Manifest.read(self.path)
            yield
            self._write(self.path / MANIFEST, self.manifest.to_bytes())

    def absent(self, cell: Cell, runs: range) -> list[range]:
        """The parts of `runs` that no file holds at this moment."""
        return gaps(runs, [shard.runs for shard in self.shards_holding(cell, runs)])

    def add(self, cell: Cell, runs: range, data: bytes) -> None:
        """Store a shard, less the rows that the folder has already."""
        with self._changing():
            present = present_layout(self.path) or layout_checksum(self.layout)
            if layout_checksum(layout_of_shard(data)) != present:
                raise FolderError(
                    f"{self.path} was made anew in another format, or with other columns, while this command "
                    "ran; repeat the command"
                )
            for part in self.absent(cell, runs):
                content = data if part == runs else _cut(data, part.start - runs.start, len(part))
                file = Shard.holding(content, self.path, cell.id, part).path
                try:
                    self._write(file, content)
                finally:  # also if Ctrl-C comes while the directory is synced
                    if file.exists():
                        add_to_history(self, cell, History([part]))

    def remember(self, cell: Cell, history: History) -> None:
        with self._changing():
            add_to_history(self, cell, history)

    def add_failure(self, cell: Cell, failure: FailedShard) -> None:
        with self._changing():
            for earlier in saved_failures(self, cell):
                if overlap(earlier.runs, failure.runs):
                    failure_path(self, cell, earlier.runs).unlink(missing_ok=True)
            text = failure.traceback.encode(errors="backslashreplace")
            self._write(failure_path(self, cell, failure.runs), text)

    def forget_mended_failures(self, cell: Cell) -> None:
        for failure in saved_failures(self, cell):
            if not self.absent(cell, failure.runs):
                with self._changing():
                    failure_path(self, cell, failure.runs).unlink(missing_ok=True)

    def clear_damage(self, state: CellState) -> list[Path]:
        """Delete damaged shards. Other files may be a user's own: they are moved, to the paths returned."""
        if not state.damaged and not state.surplus:
            return []
        with self._changing():
            moved = [self._set_aside(path) for path in self.listing(state.cell).surplus]
            for shard in state.damaged:
                if shard.path.is_dir() or shard.own_layout() not in (None, shard.layout):
                    moved.append(self._set_aside(shard.path))
                elif not shard.is_intact():  # or another process has mended it since the survey
                    shard.path.unlink(missing_ok=True)
        return moved

    @contextmanager
    def working(self) -> Iterator[None]:
        """Show `status` that a run is going, and sweep up after runs that were killed."""
        with ExitStack() as stack:
            with self._changing():
                self._sweep_up()
                self._flag = self.housekeeping / f"{_RUNNING}{secrets.token_hex(8)}"
                stack.callback(_sweep_flag, self._flag)  # once closed: NFS keeps open files under other names
                stack.enter_context(locks.flag(self._flag))
                self._plan([library_versions()])  # again, in case of a `trim` since `prepare`
                plan = self._stored_plan()
            yield
            # Where locks do nothing, an earlier release may have written its plan over ours.
            if self._stored_plan() not in (plan, None) and not Manifest.read(self.path).covers(*self._asked):
                with self._changing():
                    self._plan([library_versions()])

    def _stored_plan(self) -> bytes | None:
        with suppress(OSError):
            return (self.path / MANIFEST).read_bytes()
        return None

    def show_busy(self, jobs: Sequence[Busy]) -> None:
        """For `status`, while this is `working`. It takes no lock, as it is for when all else waits."""
        with suppress(OSError):
            disk.write_atomically(_busy(self._flag), json.dumps(jobs).encode(), self.housekeeping, sync=False)

    def _sweep_up(self) -> None:
        """The lock may not reach every machine, so it does not prove that nobody is writing a file."""
        flags = list(self.housekeeping.glob(f"{_RUNNING}*"))
        for leftover in self.housekeeping.glob(f".*{disk.TEMPORARY}"):
            with suppress(OSError):
                is_old = time.time() - leftover.stat().st_mtime > _LONGEST_WRITE_SECONDS
                # Earlier releases sign no name, but fly a flag while they work.
                if is_old or has_ended(leftover.name) or not (flags or is_signed(leftover.name)):
                    leftover.unlink()
        for flag in flags:
            if os.access(flag, os.R_OK) and not locks.is_flying(flag):
                _sweep_flag(flag)

    def _plan(self, versions: Iterable[dict[str, str]]) -> None:
        """Add what was asked for to the plan as it is now: another process may have been here."""
        cells, skipped = self._asked
        with self._planning():
            self.manifest = before = existing_plan(self.path, cells, self._format_if_new)
            after = before.extended(cells, versions, skipped)
            for content, path in self._unkept(cell for cell, _ in cells):  # before a plan names them
                self._write(path, content)
            begin_histories(self, (cell for cell, _ in after.cells.values()))
            self.manifest = after
            if after != before:
                self._write(self.path / MANIFEST, after.to_bytes())

    def _planning(self) -> AbstractContextManager[None]:
        """A shard that is stored twice is noticed, and a plan that is overwritten might not be."""
        return locks.in_turn(self.housekeeping / "planning")

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with disk.explained(self.path):
            disk.make_directory(self.housekeeping)
            with locks.locked(self.housekeeping / "lock"):
                yield

    def _write(self, path: Path, data: bytes) -> None:
        disk.write_atomically(path, data, scratch=self.housekeeping)

    def _set_aside(self, path: Path) -> Path:
        # The ending keeps it from patterns such as **/*.parquet.
        target = self.housekeeping / "set-aside" / f"{path.name[:200]}.{secrets.token_hex(4)}"
        disk.make_directory(target.parent)
        return path.rename(target)


def is_being_written(folder: Folder) -> bool:
    return any(map(locks.is_flying, folder.housekeeping.glob(f"{_RUNNING}*")))


def busy_in(folder: Folder) -> list[Busy]:
    """The shards that have kept the workers of running commands busy for some time."""
    flags = filter(locks.is_flying, folder.housekeeping.glob(f"{_RUNNING}*"))
    return [job for flag in flags for job in read_busy(_busy(flag))]


def _busy(flag: Path) -> Path:
    return flag.with_name(f"busy-{flag.name}")


def _sweep_flag(flag: Path) -> None:
    for path in (_busy(flag), locks.twin(flag), flag):
        with suppress(OSError):  # gone already, or a colleague's; it does no harm
            path.unlink()


def existing_plan(
    path: str | os.PathLike[str], cells: Sequence[tuple[Cell, int]], format_if_new: int = NEWEST
) -> Manifest:
    """What the folder plans so far; InputError unless these cells may join it. Changes nothing."""
    path = Path(path).expanduser().absolute()
    with _usable(path):
        names = set(os.listdir(path)) if os.path.lexists(path) else set()
    if os.path.isfile(path / MANIFEST):
        manifest = Manifest.read(path, (kept for cell, _ in cells for kept in cell.kept))
    else:
        _refuse_other_contents(path, names, cells)
        needed = Layout.joint([cell.layout for cell, _ in cells], format_if_new)
        manifest = Manifest(layout=_layout_of_shards(path, cells) or needed)
    if manifest.layout.format == FIRST:
        refuse_what_format_1_lacks((cell for cell, _ in cells), path)
    for cell, _ in cells:
        refuse_other_quantities(manifest.layout.quantities, cell.layout.quantities, path)
    refuse_what_does_not_fit(manifest.layout, (c for c, _ in cells if c.id not in manifest.cells), path)
    refuse_conflicts(manifest.cells.values(), cells, path)
    return manifest


def _layout_of_shards(path: Path, cells: Sequence[tuple[Cell, int]]) -> Layout | None:
    """Where the manifest is lost, the first sound shard tells."""
    folder = Folder(path, Manifest())
    with _usable(path):
        return next(filter(None, (s.own_layout() for cell, _ in cells for s in folder.shards(cell))), None)


def _refuse_other_contents(path: Path, names: set[str], cells: Sequence[tuple[Cell, int]]) -> None:
    if HOUSEKEEPING in names:  # ours, but it was killed at its very start or has lost its manifest
        names -= {HOUSEKEEPING, EXTRAS, KEPT, *(cell.id for cell, _ in cells)}
        if others := sorted(filter(_CELL_ID.fullmatch, names)):
            raise InputError(
                f"{path} has lost its {MANIFEST}, and holds cells that this command does not ask for, such "
                f"as {others[0]}; restore that file, or move those cells out, and move each back before you "
                "repeat the command that made it."
            )
    if foreign := sorted(name for name in names if not is_litter(path / name)):
        raise InputError(
            f"{path} holds something else ({foreign[0]}, and no {MANIFEST}); "
            "choose a new or empty folder for --out."
        )
    _refuse_nesting(Path(os.path.realpath(path)))


def _refuse_nesting(path: Path) -> None:
    """pandas would take the rows of the inner folder for rows of the outer one."""
    for inner in (path, *path.parents):
        if inner.name.startswith(("_", ".")):  # pandas looks no further
            return
        if os.path.isfile(inner.parent / MANIFEST):
            raise InputError(
                f"{path} lies inside the results in {inner.parent}, and pandas would read the rows of both "
                "as one; choose a folder outside for --out."
            )


@contextmanager
def _usable(path: Path) -> Iterator[None]:
    """A place that cannot be a folder is bad input; a full disk is not."""
    try:
        yield
    except OSError as error:
        if error.errno in disk.NO_SPACE:
            with disk.explained(path):
                raise
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "a file is in the way" if in_the_way else error.strerror
        raise InputError(f"Cannot write to {path} ({cause}); choose another folder for --out.") from None


def _cut(data: bytes, skip: int, count: int) -> bytes:
    from broydenlab._storage.encoding import decode, encode_table

    return encode_table(decode(data).slice(skip, count), layout_of_shard(data))


_REPOSITORIES = {".git", ".hg", ".svn"}  # the hidden things that show a folder to be somebody's work
_OF_THE_SYSTEM = {"Thumbs.db", "desktop.ini", "lost+found", "@eaDir", "__pycache__"}
_LOG = re.compile(
    r".*\.(log|out|err|stdout|stderr|[oe][0-9]+)"  # nohup.out, slurm-7.out, and PBS's job.o7
    r"|(.*[-_.])?(logs?|out|output|err|errors?|stdout|stderr)([-_.]?[0-9]+)*(\.txt)?",
    re.IGNORECASE,
)
_STANDARD_OUTPUT_AND_ERROR = (1, 2)


def is_litter(path: Path) -> bool:
    if path.name.startswith("."):
        return path.name not in _REPOSITORIES
    return path.name in _OF_THE_SYSTEM or (
        path.is_file() and bool(_LOG.fullmatch(path.name) or _is_ours(path))
    )


def _is_ours(path: Path) -> bool:
    """Whether this process prints to it, as after `run --out t > t/table.csv`."""
    for descriptor in _STANDARD_OUTPUT_AND_ERROR:
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return True
    return False
