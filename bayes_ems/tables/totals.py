"""The rows of a side table that sum up the others."""

import re
import unicodedata

import numpy as np
import pandas as pd

from bayes_ems.tables import cells, column_names
from bayes_ems.tables.formats.frames import as_array
from bayes_ems.tables.time_text import looks_like_time

_SUMMARY = re.compile(
    r"(average|avg|mean|median|max(imum)?|min(imum)?|count|all|overall|moyenne|somme|promedio|media|suma|"
    r"soma|somma|mittelwert|durchschnitt|insgesamt|gesamtergebnis|totaal|eindtotaal|gemiddelde|summa|totalt|"
    r"i alt|yhteensa|razem|celkem|osszesen|toplam|jumlah|итого|всего|разом|"
    r"συνολο|合计|合計|总计|總計|総計|小计|小計|平均|합계|총계|المجموع|الاجمالي|סה.?כ|รวม)\W*"
)
_MOST_WORDS = 3
_ROWS_BEYOND_CHANCE = 8


def total_rows(frame: pd.DataFrame, separator: str) -> np.ndarray:
    """Rows with no date that are labelled as totals, or that come last and equal the sum of the rest."""
    found = np.zeros(len(frame), bool)
    for name in frame.select_dtypes(["str"]):
        worded = frame[name][
            frame[name].str.len().between(1, 40) & ~frame[name].str.fullmatch(r"[\d:./,+\-TZ ]+")
        ]
        found |= frame[name].isin([label for label in worded.unique() if is_total(label)]).to_numpy()
    found[found] = [not _has_date(row) for row in frame[found].itertuples(index=False)]
    if found.sum() > max(len(frame) / 2, 3):  # So many are a kind of row, and no summary.
        found[:] = False
    rest = np.flatnonzero(~found)
    if len(rest) > 2 and not _has_date(tuple(frame.iloc[rest[-1]])):
        found[rest[-1]] = _ends_with_sum(frame.iloc[rest], separator)
    return found


def is_total(label: str) -> bool:
    plain = unicodedata.normalize("NFC", cells.fold(label))
    return bool(_SUMMARY.fullmatch(plain)) or (
        len(plain.split()) <= _MOST_WORDS and column_names.is_total(label)
    )


def _has_date(row: tuple[object, ...]) -> bool:
    return any(looks_like_time(text) and not re.fullmatch(r"[\d:]+", text) for text in map(str, row))


def _ends_with_sum(frame: pd.DataFrame, separator: str) -> bool:
    """One sum may be chance in a short table, unless the row's label is also unlike the others."""
    sums = stands_out = False
    for name in frame:
        column = as_array(frame[name])
        values, missing = cells.numbers(column, separator=separator)
        sums |= bool(np.count_nonzero(values[:-1]) > 1 and np.isclose(values[:-1].sum(), values[-1], 1e-4))
        numbered = pd.Series(cells.as_text(column), dtype=str).str.contains(r"\d").to_numpy()
        stands_out |= bool(
            (numbered[:-1].all() and not numbered[-1]) or (missing[-1] and not missing[:-1].any())
        )
    return sums and (stands_out or len(frame) >= _ROWS_BEYOND_CHANCE)
