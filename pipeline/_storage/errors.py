"""What can be wrong with a folder, other than bad input. Commands exit with 1."""


class FolderError(OSError):
    """A folder cannot be written, or is unfinished or damaged. The message gives the cause and the fix."""


class DamagedShard(FolderError):
    """A shard's file is not the one that was written."""


class DamagedKeptFile(FolderError):
    """A file of starts or of data is not the one that was written."""
