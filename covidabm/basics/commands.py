"""Writing a command so that it can be pasted into a terminal."""

import os
import re
import shlex
from pathlib import PurePath

_WINDOWS = os.name == "nt"


def command_line(*words: object) -> str:
    """`covidabm` and these words, each quoted if this system's terminals need it to be."""
    return " ".join(["covidabm", *map(quoted, words)])


def quoted(word: object) -> str:
    return (_for_windows if _WINDOWS else shlex.quote)(_text(word))


def _text(word: object) -> str:
    text = str(word)
    # Otherwise a path would be taken for a flag, or for the user's home.
    return f".{os.sep}{text}" if isinstance(word, PurePath) and text[0] in "-~" else text


def _for_windows(word: str) -> str:
    """Double quotes, which both cmd and PowerShell take."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    if re.search(r"[$`]|%.*%", word):
        # No quoting keeps these from both. Single quotes do in PowerShell, the usual terminal.
        return "'" + word.replace("'", "''") + "'"
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
