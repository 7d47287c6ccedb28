"""Figures are the NAIC's Table J at 30 June 2026, in basis points."""

import numpy as np
import pytest

from pbr.assets.credit import SWAP_TERMS
from pbr.errors import InputError
from tests.assets.test_credit import DATE, assets


def credit(folder, rows):
    (folder / "j.csv").write_text("years,current,long_term\n" + "".join(f"{a:g},{b},{c}\n" for a, b, c in rows))
    return assets(folder, swap_spreads="j.csv").credit()


def test_the_spread_grades_from_current_to_long_term_by_year_four(tmp_path):
    assert 1e4 * assets(tmp_path).credit().swap_spread(10) == pytest.approx([-39.8, -35.9, -32.0, -28.1])


def test_a_swap_takes_the_nearest_term(tmp_path):
    found = assets(tmp_path).credit().swap_spread(np.array([1 / 12, 0.4, 0.75, 2.4, 2.5, 50]))
    assert 1e4 * found[:, 0] == pytest.approx([-6.39, -10.45, 5.74, -11.30, -17.92, -70.40])


def test_the_company_s_table_replaces_ours_in_any_order(tmp_path):
    found = credit(tmp_path, [(term, term, -20) for term in SWAP_TERMS[::-1]])
    assert 1e4 * found.swap_spread(7) == pytest.approx([7, -2, -11, -20])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(term, 5, 5) for term in SWAP_TERMS[1:]], "term of 0.25 years is 0"),
        ([(term, 5, 5) for term in (*SWAP_TERMS, 3)], "term of 3 years is 2"),
        ([(term, 5, 5) for term in (*SWAP_TERMS, 36)], "term of 36 years is 1"),
        ([(term, -0.002, -0.003) for term in SWAP_TERMS], "basis points"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        credit(tmp_path, rows)


def test_bonds_alone_get_no_notice_of_swap_spreads(tmp_path):
    assert not any("swap" in notice for notice in assets(tmp_path).notices(DATE))
