"""Files as a user saves them, in the working directory. Use them with the fixture `in_own_directory`."""

from pathlib import Path


def save(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name
