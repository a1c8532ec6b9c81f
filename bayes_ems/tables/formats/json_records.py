"""JSON and GeoJSON as data portals write them, streamed a record at a time however long the line."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.tables import limits
from bayes_ems.tables.formats.decoding import Decoder
from bayes_ems.tables.formats.json_text import Cursor
from bayes_ems.tables.table import SAMPLE_ROWS, Batch, Table, distinct_names, find_header
from bayes_ems.wording import listed, plural, quoted

Record = dict[str, Any]

_START = re.compile(rb'[\s\x1e]*(\[\s*([{\["]|\]\s*$)|\{\s*["}])')
_PAGES = ("features", "records", "results")
_DESCRIPTIONS = (
    "meta", "metadata", "schema", "fields", "columns", "index", "links", "_links", "crs", "bbox",
    "parameters", "facet_groups", "geometry", "error",
)  # fmt: skip
# ArcGIS, GeoJSON, OpenDataSoft and Elasticsearch each put a record's own values under one key,
# in an envelope that tells of its place on a map or its publication.
_WRAPPERS = ("attributes", "properties", "record", "fields", "_source")
_ENVELOPE = {
    "type", "id", "geometry", "geometry_name", "bbox", "centroid", "links", "datasetid", "recordid",
    "record_timestamp", "timestamp", "size", "_index", "_type", "_id", "_score",
}  # fmt: skip
_TOTALS = ("total", "total_count", "nhits", "numberMatched", "@odata.count")
_MOST_DEPTH = 4
_GROUP_RECORDS, _GROUP_CHARACTERS = 50_000, 2**23


def is_json(start: bytes) -> bool:
    return bool(_START.match(start))


def open_json(blocks: Iterator[bytes], decoder: Decoder) -> Table:
    document = _Document(Cursor(blocks, decoder))
    groups = document.groups()
    first = next(groups, [])
    if not first:
        raise document.no_records()
    titles, skipped = document.titles(first)
    keys = list(titles)
    stored = dict(zip(distinct_names(list(titles.values()), len(keys), decoder.name), keys, strict=True))
    seen: set[Any] = set()

    def columns(wanted: Sequence[str], records: list[Record]) -> dict[str, pa.Array]:
        limits.check_spread(decoder.name, len(records), len(wanted))
        places = {name: stored[name] for name in wanted}
        return {name: _column([record.get(key) for record in records]) for name, key in places.items()}

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        start = 1
        for records in chain([first[skipped:]], groups):
            seen.update(*records)
            if len(seen) > limits.COLUMNS:
                raise document.no_records()
            yield Batch(columns(wanted, records), np.arange(start, start + len(records)))
            start += len(records)
        document.warn_if_partial(start - 1)

    def remarks() -> list[str]:
        late = sorted(quoted(key) for key in seen - set(keys) if isinstance(key, str))
        return decoder.remarks() + [f"not read, since the first records lack them: {listed(late)}"] * bool(
            late
        )

    sample = columns(list(stored), first[skipped:SAMPLE_ROWS])
    return Table(decoder.name, sample, batches, "record", headed=any(titles.values()), remarks=remarks)


class _Document:
    """Finds the records of a file, and keeps what the file says about them."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._about: Record = {}
        self._keys_read = 0
        self._list: str | None = None

    def groups(self) -> Iterator[list[Record]]:
        """The records, as many at a time as take up a bounded length of text."""
        group, start = [], 0
        for item in self._items():
            group.append(_record(item))
            if len(group) == _GROUP_RECORDS or self._cursor.position - start > _GROUP_CHARACTERS:
                yield group
                group, start = [], self._cursor.position
        if group:
            yield group

    def titles(self, records: list[Record]) -> tuple[dict[Any, str], int]:
        """The name for each key, and how many of the first records are no data, but a header or above it."""
        keys = list(dict.fromkeys(chain.from_iterable(records)))
        if all(isinstance(key, str) for key in keys):
            return {key: key for key in keys}, 0
        if declared := self._declared_columns():
            return {place: title for place, title in enumerate(declared) if not title.startswith(":")}, 0
        head = [[str(record.get(key, "")) for key in keys] for record in records[:20]]
        header, start = find_header(head)
        return (
            (dict.fromkeys(keys, ""), 0)
            if header is None
            else (dict(zip(keys, head[header], strict=True)), start)
        )

    def _declared_columns(self) -> list[str]:
        described = self._about.get("meta")
        view = described.get("view") if isinstance(described, dict) else None
        source = view if isinstance(view, dict) else self._about
        columns = source.get("columns") or source.get("fields")
        return [_title(column) for column in columns] if isinstance(columns, list) else []

    def no_records(self) -> InputError:
        if error := self._about.get("error"):
            said = (
                error.get("message", error) if isinstance(error, dict) else self._about.get("message", error)
            )
            return InputError(
                f"{self._cursor.name} holds a server's error, {quoted(said)}. Download it again."
            )
        return InputError(
            f"{self._cursor.name} holds JSON with no list of records. Export it as a list with an object "
            "for each row, or as CSV."
        )

    def warn_if_partial(self, count: int) -> None:
        properties = self._about.get("properties")
        about = self._about | (properties if isinstance(properties, dict) else {})
        totals = [total for key in _TOTALS if isinstance(total := about.get(key), int) and total > count]
        if totals or about.get("exceededTransferLimit") is True:
            of = f" of {totals[0]:,}" if totals else ""
            warn(
                "partial_export",
                f"{self._cursor.name} is one page of a longer answer, with {plural(count, 'record')}{of}. "
                "Give every page, or download the whole export.",
            )

    def _items(self) -> Iterator[Any]:
        cursor = self._cursor
        lines = cursor.starts_lines()
        while cursor.peek():
            if lines:
                yield from _unpaged(cursor.value())
            elif cursor.take("["):
                yield from chain.from_iterable(map(_unpaged, cursor.items()))
            elif cursor.take("{"):
                yield from self._members(0)
            else:
                raise cursor.damaged()
        is_one_record = self._list is None and list not in map(type, self._about.values())
        if is_one_record and self._about and "error" not in self._about:
            yield self._about

    def _members(self, depth: int) -> Iterator[Any]:
        """The records within the object that has just been opened."""
        cursor = self._cursor
        while not cursor.take("}"):
            key = cursor.value()
            if not isinstance(key, str) or not cursor.take(":"):
                raise cursor.damaged()
            self._keys_read += 1
            if self._keys_read > limits.COLUMNS:
                raise self.no_records()
            may_hold_records = key not in _DESCRIPTIONS and depth < _MOST_DEPTH
            if may_hold_records and key not in _WRAPPERS and cursor.take("{"):
                yield from self._members(depth + 1)
            elif may_hold_records and cursor.take("["):
                yield from self._listed(key)
            else:
                self._about[key] = cursor.value()

    def _listed(self, key: str) -> Iterator[Any]:
        if self._cursor.peek() in ("{", "["):
            if self._list not in (None, key):
                raise InputError(
                    f"{self._cursor.name} holds several lists of records, {quoted(self._list)} and "
                    f"{quoted(key)}. Save the one that is wanted in a file of its own."
                )
            self._list = key
            yield from self._cursor.items()
        else:
            self._about[key] = []
            for _ in self._cursor.items():
                pass


def _unpaged(item: Any) -> list[Any]:
    """The records of an item that is itself a page of a longer answer."""
    if isinstance(item, dict):
        for key in _PAGES:
            if (
                isinstance(page := item.get(key), list)
                and page
                and isinstance(page[0], dict)
                and len(item) < 12
            ):
                return page
    return [item]


def _title(column: Any) -> str:
    if not isinstance(column, dict):
        return str(column)
    field = str(column.get("fieldName", ""))  # Socrata's own columns, such as :created_at, are no data.
    return field if field.startswith(":") else str(column.get("name") or column.get("id") or field)


def _record(item: Any) -> dict[Any, Any]:
    """An item's values by name, or by position if it is a list. `{"a": {"b": 1}}` has the column a.b."""
    if not isinstance(item, dict):
        return dict(enumerate(item if isinstance(item, list) else [item]))
    for key in _WRAPPERS:
        if isinstance(item.get(key), dict) and item.keys() - {key} <= _ENVELOPE:
            return _record(item[key])
    if dict not in map(type, item.values()):
        return item
    flat: Record = {}
    for key, value in item.items():
        flat |= (
            {f"{key}.{part}": inner for part, inner in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
    return flat


def _column(values: list[Any]) -> pa.Array:
    kinds = set(map(type, values)) - {type(None)}
    try:
        if kinds <= {str} or kinds <= {int, float}:
            return pa.array(values, None if kinds else pa.string())
    except (pa.ArrowException, OverflowError, UnicodeError):
        pass
    texts = [None if value is None else str(value).encode(errors="replace") for value in values]
    return pa.array(texts, pa.string())
