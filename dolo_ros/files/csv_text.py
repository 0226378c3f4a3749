"""Keep a user's text from running as a formula when a spreadsheet opens our CSV output."""

import re

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_FORMULA = r'[\s"]*[-=+@－＝＋＠]'
_RISKY_START = re.compile(rf"[\t\r\n]|{_FORMULA}")
# A spreadsheet that splits on semicolons or tabs starts new cells in the middle of ours.
_RISKY_SPLIT = re.compile(rf"(?<=[;\t\r\n])(?={_FORMULA})")


def as_text(cell: str) -> str:
    """The cell, with an apostrophe wherever a formula could start. Quoting is left to the CSV writer."""
    if _NUMBER.fullmatch(cell):
        return cell
    defused = _RISKY_SPLIT.sub("'", cell)
    return "'" + defused if _RISKY_START.match(cell) else defused
