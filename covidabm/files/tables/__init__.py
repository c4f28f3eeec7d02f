"""The one reader of users' files, however they were saved.

>>> table = read_table(path, Date("date"), Number("cases", aliases=("confirmed",), minimum=0))
>>> contacts = read_matrix(path)
>>> table = read_table(path, *WARD_COLUMNS, Number("weight", minimum=0))
>>> weights[match_wards(table, wards, path)] = table["weight"]

Importing this package is cheap: pandas is imported only when a table is read.
"""

from covidabm.files.tables.columns import Column, Date, Number, Text
from covidabm.files.tables.matrix import read_matrix
from covidabm.files.tables.problems import Problems
from covidabm.files.tables.table import read_table
from covidabm.files.tables.text import read_text
from covidabm.files.tables.wards import WARD_COLUMNS, match_wards

__all__ = [
    "WARD_COLUMNS",
    "Column",
    "Date",
    "Number",
    "Problems",
    "Text",
    "match_wards",
    "read_matrix",
    "read_table",
    "read_text",
]
