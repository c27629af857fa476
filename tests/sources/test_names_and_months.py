"""Publishers' codes, and periods in their languages."""

import re
from pathlib import Path

import pandas as pd
import pytest

from ordervar.core.errors import InputError
from support.files import load

CASES = Path(__file__).parent / "cases"
M, Q = ("2019-01", "2021-12"), ("2013Q1", "2021Q4")
HAVER = ["AAA@MADEUP", "BBB@MADEUP"]


@pytest.mark.parametrize(
    ("file", "span", "names"),
    [
        ("norwegian_december.csv", M, ["value"]),
        ("months_ene19.csv", M, ["producto", "pedidos"]),
        ("quarters_t113.csv", Q, ["producto", "pedidos"]),
        ("code_given_twice.csv", M, ["OUTX (column 2)", "ORDX", "OUTX (column 4)"]),
        ("codes_above_descriptions.xlsx", M, HAVER),
        ("two_period_columns.xlsx", Q, HAVER),
        ("source_row_as_header.csv", M, ["XX.M.FR.A", "XX.M.FR.B"]),
        ("pre_break_column.csv", Q, ["Q.AA.N", "Q.BB.N"]),
    ],
)
def test_each_case(file, span, names):
    levels = load(CASES / file).levels
    assert list(levels) == names and levels.notna().all(axis=None)
    assert list(levels.index) == list(pd.period_range(*map(pd.Period, span)))
    assert levels.iloc[0, :2].tolist() == [99.9, 49.5][: len(names)]
    assert levels.iloc[-1, :2].tolist() == [103.4, 49.6][: len(names)]


def test_a_description_still_selects_its_series(write):
    text = (CASES / "code_given_twice.csv").read_text()
    imf = text.replace("Code,", "Commodity,").replace("Description,", "Commodity.Description,")
    for path in (write(text), write(imf, "imf.csv")):
        assert load(path, ["ORDX", "Output price per unit"]).levels.iloc[0].tolist() == [
            49.5,
            55.45,
        ]


@pytest.mark.parametrize("respell", [str, lambda header: header.replace("_", " ").title()])
def test_one_series_of_the_bis_keeps_its_key(write, respell):
    lines = (CASES / "pre_break_column.csv").read_text().splitlines(keepends=True)
    lines[3] = respell(lines[3])
    path = write("".join(line for line in lines if "Q.BB.N" not in line))
    assert load(path).levels.loc["2016Q1"].to_dict() == {"Q.AA.N": 102.0}


def series_by(labels):
    return "when;x\n" + "".join(f"{label};{n}.5\n" for n, label in enumerate(labels))


@pytest.mark.parametrize("form", ["{} 2019", "{}19", "{}-19", "2019 {}", "15 {} 2019"])
@pytest.mark.parametrize(
    "names",
    [
        "Ene Feb Mar Abr May Jun Jul Ago Set Oct Nov Dic",
        "Jän Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "janv. fevr. mars avr. mai juin juil. aout sept. oct. nov. dec.",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
        "sij velj ožu tra svi lip srp kol ruj lis stu pro",
        "tam hel maa huh tou kes hei elo syy lok mar jou",
        "OCAK ŞUBAT MART NİSAN MAYIS HAZİRAN TEMMUZ AĞUSTOS EYLÜL EKİM KASIM ARALIK",
        "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    ],
)
def test_the_column_shows_its_language(write, names, form):
    levels = load(write(series_by(map(form.format, names.split())))).levels
    assert levels["x"].to_dict() == {pd.Period(f"2019-{n + 1}"): n + 0.5 for n in range(12)}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["lip 2019", "lis 2019"], "line 2: 'lip' could be month 6 or 7"),
        (["avr 2019", "mai 2019", "jui 2019"], "line 4: 'jui' could be month 6 or 7"),
    ],
)
def test_a_name_that_could_be_two_months_is_refused(write, labels, message):
    with pytest.raises(InputError, match=message):
        load(write(series_by(labels)))


def test_a_month_of_unknown_name_is_not_dropped(write):
    text = (CASES / "norwegian_december.csv").read_text().replace("Desember", "Julemåned")
    with pytest.raises(InputError, match=r"only 11 months.*Julemåned"):
        load(write(text))


@pytest.mark.parametrize("form", ["T{}{}", "{}T{}", "T{}-{}", "{}º trim. {}"])
def test_quarters_with_short_years(write, form):
    labels = [form.format(quarter, year) for year in ("99", "00") for quarter in range(1, 5)]
    periods = load(write(series_by(labels))).levels.index
    assert list(periods) == list(pd.period_range("1999Q1", "2000Q4", freq="Q"))


@pytest.mark.parametrize(("skipped", "advice"), [(None, "12-12"), ("30-", "30-,12-12")])
def test_the_advice_for_a_blank_date_works(skipped, advice):
    path = CASES / "one_blank_date.csv"
    with pytest.raises(InputError, match=re.escape(f"--skip-rows {advice} ")):
        load(path, skip_rows=skipped)
    output = load(path, skip_rows=advice).levels["output"]
    assert list(map(str, output.index[output.isna()])) == ["2019-11"]
