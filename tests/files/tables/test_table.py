import contextlib
import csv
import datetime
import gzip
import io
import re
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from covidabm.basics.errors import CovidabmWarning, InputError
from covidabm.files.output import write_csv
from covidabm.files.tables import Date, Number, Problems, Text, read_matrix, read_table

COLUMNS = (Text("ward"), Number("people", ("total population",), whole=True, minimum=0))
seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)


@pytest.fixture
def read(tmp_path):
    def read(text, *columns):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", *(columns or COLUMNS))

    return read


@pytest.mark.parametrize(
    "text",
    [
        'ward,people\nA,"12,34,567"\nB,"1,200"\n',
        "ward;people\nA;1.234.567\nB;1.200\n",
        "ward\tpeople\nA\t1\u202f234\u202f567\nB\t1200.0\n",
        "sep=;\n WARD ;Total_Population (2011)\n A ;1234567\nB;1,2E+03\n",
        "Wards, 2011\n\nx,people,ward\n,,\n1,1234567,A\n\n2,1200,B\n,1235767,Grand Total\n",
        "ward,people\nA,1234567\nB,1200\n,1235767\n\nSource: Census of India, 2011\n",
        "ward,people,\nA,१२३४५६७,\nward,people,\nB,1200,\n",
        "ward,kind,people\nA,Total,1234567\nB,Total,1200\nTotal,Total,1235767\n",
    ],
)
def test_untidy_files_give_the_clean_result(read, text):
    assert read(text).to_dict("list") == {"ward": ["A", "B"], "people": [1234567, 1200]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ward,people\nA,1,234\n", "row 2: there are more cells"),
        ("ward,people\nA,38.512\n", "row 2, column 'people': '38.512' must be a whole"),
        ("ward;people\nA;12.000\n", "'12.000' is ambiguous"),
        ("ward,people\nA,1\nB,\n", "row 3, column 'people': there is no value"),
        ("ward,people\nA,1\n\nB\n", "row 4, column 'people': there is no value"),
        ("ward,people\nA,inf\n", "'inf' is not a number"),
        ("ward,people\nA,1e999\n", "'1e999' is not a number"),
        ("ward,people\nA,-1\n", "at least 0"),
        ("ward,peeple\nA,1\n", "If 'peeple' is it"),
        ("ward,people (thousands)\nA,1\n", "no column 'people'"),
        ("ward,people 2001,people 2011\nA,1,2\n", "several columns"),
        ('ward,people\n"A,1\nB,2\n', "row 2: a quotation mark"),
        ('[{"ward": "A", "people": 1}]', "is JSON"),
        ("ward,people\n", "no rows"),
        ("\n", "is empty"),
        pytest.param("ward,people\n" + "\n" * 1_000_001, "over the limit", id="long"),
        pytest.param("ward,people" + ",x" * 9_000 + "\nA,1" * 9_000, "over the limit", id="ragged"),
    ],
)
def test_faults_name_their_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_every_fault_is_kept_and_the_message_is_one_line(read):
    with pytest.raises(Problems) as caught:
        read("ward,people\n" + 'A,"x\ny"\n' * 5)
    assert len(caught.value.problems) == 5
    assert "\n" not in str(caught.value)


def test_another_column_settles_a_decimal_mark(read):
    assert read("a;b\n1,234;0,5\n", Number("a"))["a"].tolist() == [1.234]
    assert read("a;b\n1,234;0.5\n", Number("a"))["a"].tolist() == [1234]
    with pytest.raises(InputError, match="ambiguous"):
        read("a;b\n1,234;5\n", Number("a"))


def test_counts_are_whole_unless_they_are_plainly_estimates(read):
    counts = Number("a", count=True)
    assert read("a\tb\n7,290\tx\n", counts)["a"].tolist() == [7290]
    assert read("a,b\n7.125,x\n8.5,x\n", counts)["a"].tolist() == [7.125, 8.5]
    with pytest.raises(InputError, match="whole number"):
        read("a,b\n950,x\n7.290,x\n", counts)


def test_optional_blank_flag_and_percent(read):
    flag = Number("c", whole=True, minimum=0, maximum=1)
    table = read("a,c\n5%,Yes\nNA,0\n", Number("a", blank=True), Text("b", optional=True), flag)
    assert table.fillna(-1).to_dict("list") == {"a": [0.05, -1], "c": [1, 0]}
    assert table.index.tolist() == [2, 3]


@pytest.mark.parametrize(
    "dates",
    [
        "05/03/2020|25/03/2020",
        "3/5/20|3/25/20",
        "5 March 2020|25-Mar-20",
        "Mar 5th, 2020|Wednesday, March 25, 2020",
        "2020-03-05T23:00:00+05:30|2020/3/25 0:00",
        "20200305|43915",
    ],
)
def test_dates(read, dates):
    table = read("date;x\n" + "".join(f"{day};1\n" for day in dates.split("|")), Date("date"))
    assert table["date"].tolist() == [pd.Timestamp("2020-03-05"), pd.Timestamp("2020-03-25")]


def test_doubtful_dates(read):
    with pytest.raises(InputError, match="'01/02/2020' is ambiguous"):
        read("date\n01/02/2020\n05/03/2020\n", Date("date"))
    with pytest.raises(InputError, match="ambiguous"):
        read("date\n13/02/2020\n02/14/2020\n", Date("date"))
    with pytest.warns(CovidabmWarning, match="consecutive"):
        table = read("date\n01/03/2020\n02/03/2020\n03/03/2020\n", Date("date"))
    assert table["date"].dt.day.tolist() == [1, 2, 3]


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Data")
    for row in (["Title"], [], ["Ward", "People", "Date"], [7, "1,200", datetime.date(2020, 3, 5)]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", *COLUMNS, Date("date"))
    assert table.loc[4].tolist() == ["7", 1200, pd.Timestamp("2020-03-05")]
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "t.xlsx").read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_table(tmp_path / "cut.xlsx", *COLUMNS)


def workbook_with_formula(path, stored=b"<v></v>", kind=b""):
    """B3 is a formula, saved as the programs that write workbooks save one."""
    book = openpyxl.Workbook()
    for row in (["ward", "people"], ["A", 5], ["B", "=B2*2"]):
        book.active.append(row)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            cell = b'<c r="B3"' + kind + b"><f>B2*2</f>" + stored + b"</c>"
            target.writestr(name, re.sub(rb'<c r="B3".*?</c>', cell, source.read(name)))
    return path


@pytest.mark.parametrize("stored", [b"", b"<v></v>", b"<v>0</v>"])
def test_a_formula_with_no_value_is_refused_where_it_is_needed(tmp_path, stored):
    path = workbook_with_formula(tmp_path / "t.xlsx", stored)
    for column in (Number("people", blank=True), Text("people")):
        with pytest.raises(InputError, match=r"row 3, column 'people': the formula '=B2\*2' has"):
            read_table(path, column)
    assert read_table(path, Text("ward"))["ward"].tolist() == ["A", "B"]


def test_a_formula_gives_its_stored_value(tmp_path):
    people = Number("people", blank=True)
    path = workbook_with_formula(tmp_path / "t.xlsx", b"<v>10</v>")
    assert read_table(path, people)["people"].tolist() == [5, 10]
    path = workbook_with_formula(tmp_path / "t.xlsx", kind=b' t="str"')  # as =IF(..., "") leaves
    assert read_table(path, people)["people"].isna().tolist() == [False, True]


def test_compressed_tables(tmp_path):
    text = b"ward,people\nA,12\n"
    (tmp_path / "t.gz").write_bytes(gzip.compress(text))
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", text)
        archive.writestr("readme.txt", "About")
    for name in ("t.gz", "t.zip"):
        assert read_table(tmp_path / name, *COLUMNS)["people"].tolist() == [12]
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as archive:
        archive.writestr("u.csv", text)
    with pytest.raises(InputError, match=r"holds t\.csv, u\.csv"):
        read_table(tmp_path / "t.zip", *COLUMNS)
    (tmp_path / "t.gz").write_bytes(gzip.compress(text)[:-9])
    with pytest.raises(InputError, match="damaged"):
        read_table(tmp_path / "t.gz", *COLUMNS)


def test_our_own_output_reads_back(tmp_path):
    table = pd.DataFrame({"ward": ["=1+1", "-x", "'t Zand"], "people": [1, 2, 3]})
    write_csv(table, tmp_path / "t.csv")
    assert read_table(tmp_path / "t.csv", *COLUMNS).to_dict("list") == table.to_dict("list")


def indian(number):
    head, tail = str(number)[:-3], str(number)[-3:]
    pairs = [head[max(end - 2, 0) : end] for end in range(len(head), 0, -2)]
    return ",".join([*reversed(pairs), tail])


@seeded
@given(
    rows=st.lists(
        st.tuples(
            st.text('abé,;"ಹ', min_size=1, max_size=8),
            st.integers(0, 10**9),
            st.integers(0, 10**6),
            st.dates(datetime.date(2000, 1, 1), datetime.date(2099, 1, 1)),
        ),
        min_size=1,
        max_size=8,
    ),
    delimiter=st.sampled_from(",;\t"),
    group=st.sampled_from([str, indian, "{:,}".format]),
    decimal_comma=st.booleans(),
    date_format=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    decorated=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_values_or_says_ambiguous(
    tmp_path, rows, delimiter, group, decimal_comma, date_format, encoding, decorated
):
    swap = str.maketrans(".,", ",.") if decimal_comma else {}
    lines = [["Ward", " People", "AREA", "date"]] + [
        [name, group(n).translate(swap), f"{a / 100:.2f}".translate(swap), f"{day:{date_format}}"]
        for name, n, a, day in rows
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [["A title"], [], *lines, [], ["Total", "1", "", ""]] if decorated else lines
    )
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode(encoding))
    try:
        table = read_table(tmp_path / "t.csv", *COLUMNS, Number("area"), Date("date"))
    except InputError as error:
        assert "ambiguous" in str(error)
        assert "/" in date_format and all(row[3].day <= 12 for row in rows)
    else:
        expected = [[name, n, a / 100, pd.Timestamp(day)] for name, n, a, day in rows]
        assert table.to_numpy().tolist() == expected


@seeded
@given(st.binary(max_size=60) | st.text('01239,;."\n-e%/ a²٣', max_size=40).map(str.encode))
def test_no_bytes_crash_a_reader(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(b"a,1,2\n" + data)
    columns = (Date("a"), Number("1", whole=True), Number("2"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CovidabmWarning)
        with contextlib.suppress(InputError):
            assert read_table(tmp_path / "t.csv", *columns).notna().all(axis=None)
        with contextlib.suppress(InputError):
            assert (read_matrix(tmp_path / "t.csv") >= 0).all(axis=None)
