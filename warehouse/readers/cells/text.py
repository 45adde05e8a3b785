"""Columns of cells: their array types, their distinct texts, and ids as they are stored."""

import re
import unicodedata
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

PADDING = " \t\r\n\x00\x1a\xa0\u202f\u3000\ufeff\u200b"
LEAST_MEAN_RUN = 8
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def repeated(value: int, size: int, kind: type[np.generic] = np.int64) -> NDArray[Any]:
    """A read-only column of one number, which takes no memory."""
    return np.broadcast_to(np.array(value, kind), size)


def factorize(column: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct texts in order of appearance, and each row's place among them."""
    column = column if column.dtype == pl.String else column.cast(pl.String)
    column = column.fill_null("") if column.null_count() else column
    # Ids and labels mostly come in long runs, and comparing neighbours is quicker than hashing.
    if len(column) > LEAST_MEAN_RUN and column[0] == column[1]:
        firsts = np.append(0, (column[1:] != column[:-1]).arg_true().to_numpy() + 1)
        if firsts.size * LEAST_MEAN_RUN < len(column):
            distinct, places = factorize(column.gather(firsts))
            return distinct, places.repeat(np.diff(firsts, append=len(column)))
    distinct = column.unique(maintain_order=True)
    if len(distinct) == len(column):
        return distinct, np.arange(len(column))
    return distinct, column.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)


def plain(text: str) -> str:
    """The text trimmed, with full-width digits and odd spaces and dashes made ordinary."""
    if not text.isascii():
        text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text))
    return text.strip(PADDING)


def label_key(text: str) -> str:
    """A label in a form that is the same in any letter case, Unicode form or spacing."""
    return " ".join(plain(text).casefold().split())


def clean_id(text: str) -> str:
    """An id without the marks that spreadsheets add, as in `="007"`, `'007` or `7.0`."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", unicodedata.normalize("NFC", text))
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text).strip(PADDING)
    wrapped = re.fullmatch(r"""="(.*)"|'(\d+)'?|(\d+)\.0""", text)
    return "".join(filter(None, wrapped.groups())).strip() if wrapped else text
