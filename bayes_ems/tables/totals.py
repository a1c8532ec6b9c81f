"""The rows of a side table that sum up the others."""

import re
import unicodedata

import numpy as np
import pandas as pd

from bayes_ems.tables import cells, column_names
from bayes_ems.tables.formats.frames import as_array
from bayes_ems.tables.time_text import looks_like_time

_SUM = (
    r"(grand |sub-?)?totals?|totale[sn]?|sum|summe|gesamt\w*|insgesamt|somme|suma|summa|(eind)?totaal|totalt|"
    r"i alt|yhteensa|razem|celkem|osszesen|toplam|jumlah|итого|всего|разом|"
    r"συνολο|合计|合計|总计|總計|総計|小计|小計|합계|총계|المجموع|الاجمالي|סה.?כ|รวม"
)
_TOTAL = re.compile(rf"\W*(({_SUM})( \w+){{0,2}}|(\w+ ){{1,2}}({_SUM})|\d+ (rows?|records?)( \w+)?)\W*")
_STATISTIC = re.compile(
    r"(average|avg|mean|median|max(imum)?|min(imum)?|count|all|overall|moyenne|promedio|mittelwert|"
    r"durchschnitt|gemiddelde|平均)\W*"
)
_ROWS_BEYOND_CHANCE = 8


def total_rows(frame: pd.DataFrame, separator: str) -> np.ndarray:
    """Rows with no date that are labelled as totals, or that come last and equal the sum of the rest."""
    labels = _first_cells(frame)
    worded = labels[~labels.str.fullmatch(r"[\d:./,+\-TZ ]*")].value_counts()
    summaries = [
        label
        for label, rows in worded.items()
        if _TOTAL.fullmatch(_plain(label)) or (rows == 1 and _STATISTIC.fullmatch(_plain(label)))
    ]
    found = labels.isin(summaries).to_numpy(copy=True)
    found[found] = [not _has_date(row) for row in frame[found].itertuples(index=False)]
    rest = np.flatnonzero(~found)
    if len(rest) > 2 and not _has_date(tuple(frame.iloc[rest[-1]])):
        found[rest[-1]] = _ends_with_sum(frame.iloc[rest], separator)
    return found


def is_total(label: str) -> bool:
    """Whether a label, such as a zone's, stands for all the others."""
    return bool(re.fullmatch(_SUM, _plain(label))) or column_names.is_subtotal(label)


def _plain(label: object) -> str:
    return unicodedata.normalize("NFC", cells.fold(str(label)))


def _first_cells(frame: pd.DataFrame) -> pd.Series:
    """The text of each row's first cell that is not empty."""
    first = pd.Series("", range(len(frame)), dtype=str)
    for name in frame:
        first = first.where(first != "", pd.Series(cells.as_text(as_array(frame[name])), dtype=str))
    return first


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
