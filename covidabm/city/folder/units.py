"""Units that a heading, a title or a footnote states for counts."""

import re

PEOPLE_IN = {
    "people": 1,
    "hundreds": 100,
    "thousands": 1_000,
    "lakhs": 100_000,
    "millions": 1_000_000,
    "crores": 10_000_000,
}
_SPELLINGS = {
    "hundreds": r"hundreds?|['’‘]00s?",
    "thousands": r"thousands?|milliers|tausend|tsd|en miles|x? ?1[,. ]?000s?|['’‘]?000['’]?s?"
    r"|(?<=\()k(?=\))",
    "lakhs": r"lakhs?|lacs?",
    "millions": r"millions?|millones|mn",
    "crores": r"crores?",
}
_UNIT = re.compile(
    r"(?<![^\W_])(?<!per )(?<!\d[,.])(?<!/)(?:"
    + "|".join(f"(?P<{unit}>{spelling})" for unit, spelling in _SPELLINGS.items())
    + r")(?![^\W_]|[,.]\d|(?: of)? (?:plus|hect|ha\b|acre|sq|km|rupee|rs\b|dollar|euro|househ))"
)
_INTRODUCED = re.compile(r"(^|\b(in|en) |[(\[:,] ?)$")
_OTHER_SUBJECT = re.compile(r"\b(area|household|house|income|budget|rs|amount|work|employ)")
_PEOPLE_SUBJECT = re.compile(r"popul|person|people|resident|inhabit")


def unit_of_heading(heading: str) -> str | None:
    """As in "Population ('000)"."""
    match = _UNIT.search(_plain(heading))
    return match.lastgroup if match else None


def without_unit(text: str) -> str:
    return _UNIT.sub(" ", _plain(text))


def is_only_unit(text: str) -> bool:
    rest = re.sub(r"\b(all|figures|numbers|values|are|in|units?)\b|\W", "", without_unit(text))
    return not rest and unit_of_heading(text) is not None


def unit_of_captions(captions: list[str], of_workers: bool = False) -> str | None:
    """As in "Figures in thousands", but not "Towns of one lakh" or "Area in thousands"."""
    for text in map(_plain, captions):
        start = 0
        for match in _UNIT.finditer(text):
            before, start = text[start : match.start()].rpartition(";")[2], match.end()
            stated = _INTRODUCED.search(before) or not match[0].strip()[0].isalnum()
            ours = of_workers or _PEOPLE_SUBJECT.search(before) or not _OTHER_SUBJECT.search(before)
            if ours and (stated or match[0].endswith("s")):
                return match.lastgroup
    return None


def _plain(text: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text[:500]).casefold().split())
