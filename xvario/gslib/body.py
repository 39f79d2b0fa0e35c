"""The rows of numbers."""

import csv
import io
import re
import warnings

import numpy as np
import pandas as pd

from xvario.gslib.header import Header, fortran_float

_NAN_WORDS = ["NaN", "nan", "NAN", "-nan", "NA"]
_D_AS_E = bytes.maketrans(b"dD", b"ee")
_EXPONENT_WITHOUT_E = re.compile(rb"(?<=[\d.])(?=[+-]\d{3}\b)")
_COMMA_BETWEEN_DIGITS = re.compile(r"\d,\d")


def read_body(text: str, header: Header) -> np.ndarray:
    """An array of (row, variable)."""
    columns = len(header.names)
    text = text.rstrip("\x1a\0 \t\n")  # old editors end a file with Ctrl-Z
    if not text:
        return np.empty((0, columns))
    separated = _with_spaces(text, columns)
    data = separated.encode().translate(_D_AS_E)
    rows = _parsed(data, columns)
    if rows is None:
        rows = _parsed(_EXPONENT_WITHOUT_E.sub(b"e", data), columns)
    # The parser pads a short row with NaN, so more NaN than the text spells out means a fault.
    if rows is None or np.isnan(rows).sum() > (data.lower().count(b"na") if np.isnan(rows).any() else 0):
        raise _fault(separated, header)
    return rows


def _with_spaces(text: str, columns: int) -> str:
    """Fortran also reads numbers that commas or semicolons part. A decimal comma is left, to be reported."""
    text = text.replace("\xa0", " ")
    first = text.lstrip().partition("\n")[0]
    for separator in ";,":
        fields = first.rstrip(separator + " \t").split(separator)
        if separator in first and len(fields) == columns and all(len(field.split()) == 1 for field in fields):
            return text.replace(separator, " ")
    return text


def _parsed(data: bytes, columns: int) -> np.ndarray | None:
    if b"\0" in data or b"ru" in data.lower() or b"ls" in data.lower():
        return None  # the parser would stop a number at a NUL, and read True and False as 1 and 0
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+",
                header=None,
                dtype=float,
                engine="c",
                float_precision="round_trip",
                quoting=csv.QUOTE_NONE,
                keep_default_na=False,
                na_values=[*_NAN_WORDS, ""],
            )
    except ValueError:
        return None
    return frame.to_numpy(copy=True) if frame.shape[1] == columns else None


def _fault(text: str, header: Header) -> ValueError:
    """The error for the first line that is not a row of numbers."""
    for number, line in enumerate(text.split("\n"), header.lines + 1):
        words = line.split()
        for word in words:
            try:
                word in _NAN_WORDS or fortran_float(word)
            except ValueError:
                remedy = "Write decimals with a point" if _COMMA_BETWEEN_DIGITS.search(word) else "Correct it"
                return ValueError(
                    f"Line {number} has {word[:40]!r} in a number's place. {remedy}, mark a missing value as 1e21, "
                    f"and check that the header's {len(header.names)} variables are all that it names."
                )
        if words and len(words) != len(header.names):
            return ValueError(
                f"Line {number} has {len(words)} values, but the header names {len(header.names)} variables. "
                "Give each row a value for every variable, with 1e21 for a missing one."
            )
    return ValueError(f"The rows after line {header.lines} hold characters other than numbers and spaces. Remove them.")
