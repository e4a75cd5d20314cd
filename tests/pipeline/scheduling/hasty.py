"""The command `broydenlab`, with little patience: `python -m hasty run …`."""

from broydenlab.__main__ import main
from broydenlab._scheduling import ledger, pool, progress

if __name__ == "__main__":
    ledger._OVERDUE_SECONDS = pool._WORTH_WATCHING_SECONDS = 1.0
    ledger._LONGER = 100  # a first run that is only delayed is then not taken for slow twice
    progress._SILENCE_SECONDS = progress._WORTH_NAMING_SECONDS = progress._LOOK_EVERY = 0.2
    main()
