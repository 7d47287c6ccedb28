import base64
import re
import shutil
from functools import cache
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
import zarr

import pbr
from cluster import Store
from cluster.storage.seal import seal
from pbr.errors import InputError
from pbr.reports.report import reserves, write_report
from pbr.reports.report.page import page
from tests.results.stores import FORMULA, MATH, SCRIPT, company, excluded, formulaic, one_scenario, with_damage


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.ids, self.texts, self.rows = [], [], [], [], []
        self.feed(html)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.ids += [value for name, value in attributes if name == "id"]
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.texts.append(data)
        if self.tags[-1:] in (["td"], ["th"]) and data.strip():
            self.rows[-1].append(data)


@cache
def report(store):
    return Page(page(store()))


def money(amount):
    return f"${round(float(amount)):,}"


def test_the_page_has_every_section_and_needs_nothing_outside_itself():
    found = report(company)
    assert len(found.ids) == 13 and found.ids[-1] == "warnings"
    assert all(link.startswith("data:") or link[1:] in found.ids for link in found.links)
    assert "url(" not in found.text
    assert all(notice in found.texts for notice in company().notices)
    assert all(digest in found.texts for digest in company().attrs["input_hashes"].values())


def test_names_stay_text_in_the_page_and_its_figures():
    found = report(company)
    assert "script" not in found.tags
    assert [SCRIPT, MATH] in [row[:2] for row in found.rows]
    assert [FORMULA, "term"] in [row[:2] for row in found.rows]
    figures = [
        ElementTree.fromstring(base64.b64decode(link.split(",")[1])) for link in found.links if "svg" in link[:20]
    ]
    assert MATH in figures[0].itertext()


def test_the_page_gives_the_reserve_and_what_the_sensitivity_does_to_it():
    results, found = company(), report(company)
    assert found.texts[found.texts.index("Reserve held") + 1] == money(results.summary["reserve"].values.sum())
    summary = results.summary.to_pandas()
    without_floor = summary["vm20_reserve"].fillna(summary["crvm_floor"]).sum()
    change = f"−{round(results.reserve - without_floor):,}"
    assert [SCRIPT, f"{round(without_floor):,}", change] in [row[:3] for row in found.rows]
    assert "all agreed" in found.text


def test_a_ceded_groups_floor_adds_up_line_by_line():
    table = reserves._working(reserves.group_rows(company())["term"])
    net = {row[0]: round(row[1]) for row in table.rows}
    parts = list(net)[list(net).index("Basic reserve") : list(net).index("Formulaic floor")]
    assert net["Reinsurance credit"] < 0
    assert sum(net[name] for name in parts) == pytest.approx(net["Formulaic floor"], abs=2)


@pytest.mark.parametrize(
    ("figures", "sentence"),
    [
        ({"deterministic_reserve": 95.0, "vm20_reserve": 105.0}, r"\(\$95\) exceeds the NPR less .* \(\$90\) by \$5"),
        ({"deterministic_reserve": -7.0}, r"deterministic reserve \(−\$7\) does not exceed .* is the NPR, \$100"),
        ({"deterministic_reserve": float("nan")}, "excluded from both"),
        ({"deterministic_reserve": 0.0, "crvm_floor": 130.0}, r"The floor is \$30 higher"),
    ],
)
def test_the_reason_for_a_reserve_follows_its_figures(figures, sentence):
    row = reserves.group_rows(excluded())["term"] | {"npr": 100.0, "deferred_premium_asset": 10.0}
    assert re.search(sentence, reserves._why(excluded(), "term", row | {"vm20_reserve": 100.0} | figures))


@pytest.mark.parametrize(
    ("store", "sentence"),
    [
        (company, "Every scenario reserve of group term is $0"),
        (formulaic, "no business is under VM-20"),
        (excluded, "no stochastic scenarios were run"),
        (one_scenario, "was run on one scenario"),
    ],
)
def test_what_was_not_computed_is_said_and_never_shown_as_a_number(store, sentence):
    assert sentence in report(store).text
    assert not re.search(r"\b(nan|NaN|inf|None)\b", report(store).text)


def test_a_stochastic_reserve_near_its_rival_is_a_close_call():
    results, row = company(), reserves.group_rows(company())["ulsg"]
    error = row["stochastic_standard_error"]
    (other,) = (each for name, each in reserves.taken_with(results, "ulsg").items() if name != "ulsg")
    row["npr"] = -other["npr"]  # which leaves the floor as the rival
    for errors, close in ((1.9, True), (2.0, False)):
        floor = row["stochastic_reserve"] + other["stochastic_reserve"] - other["crvm_floor"] + errors * error
        assert ("sampling error" in reserves._why(results, "ulsg", row | {"crvm_floor": floor})) == close


def test_a_certification_is_not_shown_as_a_test_passed():
    assert ["term", "certification: taken as given"] in [row[:2] for row in report(excluded).rows]


def test_an_excluded_row_is_listed_with_its_place():
    row = next(row for row in report(formulaic).rows if row[0] == "000005")
    assert (row[1], row[3]) == ("inforce.csv", "2")


def test_a_damaged_store_gives_no_report(tmp_path):
    with pytest.raises(InputError, match="checksum"):
        write_report(with_damage(formulaic(), tmp_path, ["policies/cash_value"]), tmp_path / "out" / "report.html")
    assert not list((tmp_path / "out").iterdir())


def test_a_headline_that_differs_from_the_detail_is_flagged(tmp_path):
    copy = shutil.copytree(formulaic().path, tmp_path / "altered.zarr")
    zarr.open_array(copy / "summary" / "reserve", mode="r+")[0] = 1.0
    seal(Store(copy))
    assert "Do not rely" in page(pbr.open_results(copy))
    assert "Do not rely" not in report(formulaic).text


def test_a_report_replaces_a_file_only_when_asked_and_is_the_same_each_time(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        write_report(excluded(), path)
    assert path.read_text() == "mine"
    write_report(excluded(), path, overwrite=True)
    assert Page(path.read_text(encoding="utf-8")).links == report(excluded).links
    with pytest.raises(InputError, match="HTML page"):
        write_report(excluded(), tmp_path / "report.pdf")
