import datetime as dt

import pytest

from pbr.errors import InputError
from pbr.inputs.curves import curve_on
from pbr.inputs.files import FolderFiles

HEADER = 'Date,"1 Mo","1.5 Month","3 Mo","6 Mo","1 Yr","2 Yr","3 Yr","5 Yr","7 Yr","10 Yr","20 Yr","30 Yr"\n'
# US Treasury, daily par yield curve rates, 31 December 2025
YEAR_END = [0.0367, 0.0359, 0.0348, 0.0347, 0.0355, 0.0373, 0.0394, 0.0418, 0.0479, 0.0484]


def curves(folder, text, **options):
    (folder / "curve.csv").write_text(text)
    return FolderFiles(folder).curves({"file": "curve.csv", **options})


def daily(*days):
    """Newest first. Each yield spells its day of the month."""
    return HEADER + "".join(f"{day},9,," + ",".join([f"4.{day[3:5]}"] * 10) + "\n" for day in reversed(days))


@pytest.mark.parametrize(
    ("days", "date", "used"),
    [
        (["12/28/2023", "12/29/2023"], dt.date(2023, 12, 28), 0.0428),
        (["12/28/2023", "12/29/2023"], dt.date(2023, 12, 31), 0.0429),  # a Sunday
        (["05/27/2021", "05/28/2021"], dt.date(2021, 5, 31), 0.0428),  # Memorial Day
        (["03/27/2024", "03/28/2024"], dt.date(2024, 3, 31), 0.0428),  # Easter
        (["10/29/2012", "10/31/2012"], dt.date(2012, 10, 30), 0.0429),  # a hurricane
        (["01/02/2025", "01/03/2025"], dt.date(2025, 1, 3), 0.0403),  # no day over 12
    ],
)
def test_a_day_without_trading_takes_the_last_curve_before_it(tmp_path, days, date, used):
    assert curve_on(curves(tmp_path, daily(*days)), date).tolist() == [used] * 10


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (daily("12/29/2025", "12/30/2025"), "is of 2025-12-30"),
        (daily("11/28/2025", "01/30/2026"), "is of 2025-11-28"),
        (daily("01/30/2026"), "first curve"),
        ("observation_date,DGS20\n2025-12-31,4.79", "no yield for 0.25, 0.5"),
        (daily("12/30/2025", "12/31/2025").replace(",4.31\n", ",\n"), "no yield for 30 years"),
        ("Date,4 WEEKS BANK DISCOUNT\n12/31/2025,3.6", "bill rates"),
        ("DATE,GS20\n2025-12-01,4.7", "averages"),
        ("Date,20 Yr\n2025-12-31,4.79\n2025-12-31,4.80", "two different curves"),
        ("Date,20 Yr\n2025-12-30,4.79\n2025-12-31,0.0479", "seems to be a decimal"),
        ("Date,20 Yr\n2025-12-31,479", "nor a yield in percent"),
        ("DATE,DGS3MO\n2025-12-31,0.05", "percent = true"),
    ],
)
def test_a_stale_partial_or_doubtful_curve_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        curve_on(curves(tmp_path, text), dt.date(2025, 12, 31))


def test_freds_holidays_are_no_curves(tmp_path):
    rows = curves(tmp_path, "DATE,DGS20\n1963-02-21,3.97\n1963-02-22,.\n1963-02-25,\n1963-02-26,#N/A\n").rows
    assert rows[20.0].tolist() == [0.0397]


def test_a_month_stands_for_its_last_day_and_decimals_are_kept(tmp_path):
    sheet = curves(tmp_path, f"month,3m,6m,1y,2y,3y,5y,7y,10y,20y,30y,source\n2025-12,{str(YEAR_END)[1:-1]},treasury")
    assert str(sheet.rows["date"].iloc[0].date()) == "2025-12-31"
    assert curve_on(sheet, dt.date(2025, 12, 31)).tolist() == YEAR_END


def test_every_download_agrees_with_the_month_end_history(shared):
    files = FolderFiles(shared / "reference/treasury")
    history = files.curves("ust_month_end.csv")
    assert len(history.rows) == 880
    assert curve_on(history, dt.date(2025, 12, 31)).tolist() == YEAR_END
    for name, date in {
        "treasury_gov_2000_as_downloaded.csv": dt.date(2000, 12, 31),
        "treasury_gov_2023_as_downloaded.csv": dt.date(2023, 4, 30),
        "treasury_gov_2025_resaved_by_spreadsheet.csv": dt.date(2025, 5, 31),
        "treasury_gov_2025_resaved_iso_dates.csv": dt.date(2025, 12, 31),
    }.items():
        assert curve_on(files.curves(name), date).tolist() == curve_on(history, date).tolist()
    for name, day in {
        "fred_DGS20_current_format.csv": "2024-12-31",
        "fred_DGS20_old_format_head.csv": "1962-01-31",
    }.items():
        assert files.curves(name).rows.set_index("date")[20.0][day] == history.rows.set_index("date")[20.0][day]
