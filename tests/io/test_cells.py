from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from esgmodels.io.tables.cells import CellError, Percent, decimal_marks, parse_date, parse_number, parse_term

STYLES = [
    (".", ""),
    (".", ","),
    (".", " "),
    (".", "'"),
    (",", ""),
    (",", "."),
    (",", " "),
    (",", "\xa0"),
    (",", "\u202f"),
]
DAYS = st.dates(date(1970, 1, 1), date(2060, 12, 31))


@given(
    st.integers(-(10**13), 10**13),
    st.integers(0, 5),
    st.sampled_from(STYLES),
    st.sampled_from(["{}", " {} ", "{} €", "€{}", "{} EUR"]),
)
def test_a_number_is_read_right_or_refused(digits, places, style, dress):
    value, (decimal, thousands) = digits / 10**places, style
    written = dress.format(f"{value:,.{places}f}".translate({ord("."): decimal, ord(","): thousands}))
    assert parse_number(written, decimal) == value
    assert decimal_marks([written]) <= {decimal}
    try:
        assert parse_number(written) == value
    except CellError as error:
        assert "ambiguous" in str(error)


@given(st.text() | st.text("0123456789.,-+/ e%€()"))
def test_any_text_gives_a_value_or_a_cell_error(written):
    for parse, kind in ((parse_number, float), (parse_date, date)):
        try:
            assert isinstance(parse(written), kind)
        except CellError as error:
            assert str(error)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("−1,5", -1.5),
        ("(2 000)", -2000),
        ("3-", -3),
        ("+.5", 0.5),
        ("1E+03", 1000),
        ("0,125", 0.125),
        ("007", 7),
    ],
)
def test_other_spellings(written, value):
    assert parse_number(written) == value
    assert isinstance(parse_number("2,5 %"), Percent)


@pytest.mark.parametrize(
    "written",
    [
        "1,234",
        "12.500",
        "12 34",
        "1,2,3",
        "1..2",
        "12k",
        "inf",
        "1e999",
        "#N/A",
        "--1",
        True,
        date(2025, 5, 1),
    ],
)
def test_what_is_no_clear_number_is_refused(written):
    with pytest.raises(CellError):
        parse_number(written)


@given(
    DAYS,
    st.sampled_from(
        ["%Y-%m-%d", "%Y%m%d", "%Y/%m/%d 17:30:00", "%Y-%m-%dT00:00:00Z", "%d-%b-%Y", "%B %d, %Y", "%d %b %y"]
    ),
)
def test_clear_dates(day, pattern):
    assert parse_date(day.strftime(pattern)) == day
    assert parse_date(float((day - date(1899, 12, 30)).days)) == day


@given(DAYS, st.sampled_from([("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy"), ("%d.%m.%y", "dmy")]))
def test_a_date_in_figures_is_read_right_or_refused(day, style):
    written = day.strftime(style[0])
    assert parse_date(written, style[1]) == day
    if day.day > 12 or day.day == day.month:
        assert parse_date(written) == day
    else:
        with pytest.raises(CellError, match="ambiguous"):
            parse_date(written)


def test_french_dates_and_terms():
    assert [parse_date(d) for d in ("31 déc. 2025", "1 juillet 2024", "30 juin 2022")] == [
        date(2025, 12, 31),
        date(2024, 7, 1),
        date(2022, 6, 30),
    ]
    assert [parse_term(term) for term in ("1Mo", "18M", "10Yr", "2 ans", "Vol")] == [1 / 12, 1.5, 10, 2, None]
