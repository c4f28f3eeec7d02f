import datetime as dt
import re

import numpy as np
import pandas as pd
import pytest

from covidabm.viz.reports.document import Document, Highlight, Image, Section, Table, in_words


def test_every_piece_of_text_is_escaped():
    text = '"><i>{{ 7 * 7 }}'
    table = Table(pd.DataFrame({text: [text]}), text)
    html = Document(
        title=text,
        subtitle=text,
        highlights=[Highlight(text, text, text)],
        notes=[text],
        warnings=[text],
        findings=[text],
        sections=[Section(text, [text, Image(b"", text), table])],
        assumptions={text: text},
        command=text,
        command_note=text,
        files={text: text},
        footer=text,
    ).html()
    assert "<i>" not in html
    assert html.count("&#34;&gt;&lt;i&gt;{{ 7 * 7 }}") == 23


def test_a_page_refers_to_no_other_file():
    html = Document("Title", sections=[Section("One", [Image(b"abc", "A plot")])]).html()
    assert re.findall(r'(?:src|href)="([^"]*)"', html) == ["data:image/png;base64,YWJj"]
    assert "url(" not in html


def test_empty_parts_have_no_heading():
    assert "<h2>" not in Document("Title").html()


def test_only_columns_of_figures_align_right():
    table = pd.DataFrame({"n": [1, 2], "name": ["a", "2"], "x": [-1.5, None], "p": ["5%", "<1%"]})
    assert Table(table).numeric == [False, False, True, True]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (np.int64(12_300_000), "12,300,000"),
        (0.45678, "0.457"),
        (99.97, "100"),
        (np.nan, "–"),
        (pd.NaT, "–"),
        (np.True_, "yes"),
        (dt.date(2020, 5, 3), "3 May 2020"),
        (pd.Timestamp("2020-05-03"), "3 May 2020"),
    ],
)
def test_values_in_words(value, words):
    assert in_words(value) == words
