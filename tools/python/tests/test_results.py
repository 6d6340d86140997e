"""The ways to read a result, and how results, tables and stores are shown."""

import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from html.parser import HTMLParser

import pandas
import polars
import pyarrow
import pytest

import notree

COLUMNS = {
    "id": "integer",
    "flag": "boolean",
    "big": "integer",
    "x": "float",
    "amount": "decimal(38,2)",
    "name": "text",
    "blob": "bytes",
    "day": "date",
    "at": "timestamp",
    "local": "local timestamp",
    "tags": "list of text",
    "extra": "json",
}
MOMENT = datetime(2024, 5, 1, 12, 30, 0, 7, UTC)
FULL = (1, True, 2**62 + 1, 0.5, Decimal("1.25"), "é", b"\0", date(2024, 5, 1), MOMENT)
FULL += (MOMENT.replace(tzinfo=None), ["a", None], {"k": [1]})
EMPTY = (2, *[None] * (len(COLUMNS) - 1))


@pytest.fixture
def table(store):
    table = store.create_table("t", COLUMNS, key="id")
    table.upsert([dict(zip(COLUMNS, row, strict=True)) for row in [FULL, EMPTY]])
    return table


class Page(HTMLParser):
    """The tags and the texts of some HTML."""

    def __init__(self, shown):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_tuples_hold_the_values_that_were_written(store, table):
    for result in [table, store.query("SELECT * FROM t"), table.view().query("SELECT * FROM t")]:
        assert result.fetchall() == list(result) == [FULL, EMPTY]
    assert store.query("SELECT id, id FROM t WHERE id = 1").fetchall() == [(1, 1)]
    assert store.query("SELECT id FROM t WHERE id = 3").fetchall() == []


def test_iteration_crosses_batches_and_sees_one_state():
    with notree.open("small", memory="16MiB") as store:
        table = store.load("t", pyarrow.table({"id": range(100_000)}), key="id")
        rows = iter(table)
        assert next(rows) == (0,)
        table.delete([99_999])
        assert list(rows) == [(number,) for number in range(1, 100_000)]


def test_an_error_in_the_middle_of_iteration_keeps_its_class():
    with notree.open("small", memory="16MiB") as store:
        rows = iter(store.load("t", pyarrow.table({"id": range(100_000)}), key="id"))
        next(rows)
    with pytest.raises(notree.ClosedError):
        list(rows)


def test_frames_have_the_names_and_values_of_the_result(store, table):
    result = store.query("SELECT big AS n, flag, name FROM t")
    expected = {"n": [2**62 + 1, None], "flag": [True, None], "name": ["é", None]}
    assert result.to_arrow().to_pydict() == expected
    assert result.to_polars().to_dict(as_series=False) == expected
    frame = result.to_pandas()
    assert frame["n"].tolist() == [2**62 + 1, pandas.NA]
    assert frame["flag"].tolist() == [True, pandas.NA]
    assert frame["name"][0] == "é"


def test_frames_of_no_rows_keep_their_columns(store, table):
    result = store.query("SELECT * FROM t WHERE id = 3")
    assert result.to_arrow().column_names == list(COLUMNS)
    assert result.to_polars().columns == list(result.to_pandas().columns) == list(COLUMNS)
    assert polars.DataFrame(table).shape == table.to_pandas().shape == (2, len(COLUMNS))


@pytest.mark.parametrize(
    ("call", "library"),
    [("to_arrow", "pyarrow"), ("to_pandas", "pandas"), ("to_polars", "polars")],
)
def test_a_missing_library_is_named(table, monkeypatch, call, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=f"{call} needs {library}.*pip install {library}"):
        getattr(table, call)()


def test_a_result_prints_as_a_table(store, table):
    assert repr(store.query("SELECT name, amount AS price FROM t")).splitlines() == [
        "<notree.Result>",
        "name  price",
        "----  -----",
        "é     1.25",
        "None  None",
        "(2 rows)",
    ]


def test_a_table_and_a_store_say_what_they_hold(store):
    table = store.create_table("t", {"id": "integer"}, key="id")
    store.keyspace("pages")
    assert repr(table).startswith("<notree.Table 't', columns={'id': 'integer'}, key=['id']>\n")
    assert repr(table).endswith("(0 rows)")
    assert repr(store).endswith("tables=['t'], keyspaces=['pages']>")
    assert {"t", "table", "pages", "keyspace"} <= set(Page(store).texts)


def test_what_is_shown_is_bounded(store):
    wide = store.load("t", pyarrow.table({f"c{n}": ["x" * 1000] * 50 for n in range(100)}))
    for shown in [repr(wide), wide._repr_html_()]:
        assert "the first 10 rows, 20 of 100 columns" in shown
        assert len(shown) < 15_000


def test_no_name_or_value_is_taken_for_markup_or_a_control_code(store):
    markup = "<b>&amp;</b>"
    table = store.load("<i>", pyarrow.table({markup: [markup, "\x1b[2J\n"]}))
    for shown in [table, store.query('SELECT * FROM "<i>"'), store]:
        assert Page(shown).tags == {"p", "table", "thead", "tbody", "tr", "th", "td"}
    assert Page(table).texts.count(markup) == 2
    assert r"\x1b[2J\n" in repr(table)


def test_what_cannot_be_read_shows_why(store, table):
    result = store.query("SELECT * FROM t")
    store.close()
    for shown in [repr(result), repr(table), result._repr_html_()]:
        assert "closed" in shown
    assert repr(store).startswith("<notree.Store")
