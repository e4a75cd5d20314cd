"""Whether broydenlab can work on this operating system."""


def why_unsupported() -> str | None:
    """A sentence for the user, unless the system has POSIX's file locks and signals."""
    try:
        import fcntl  # noqa: F401
    except ImportError:
        return (
            "broydenlab needs Linux or macOS, for their file locks and signals; on Windows, install it "
            "inside WSL (https://learn.microsoft.com/windows/wsl/install)."
        )
    return None
