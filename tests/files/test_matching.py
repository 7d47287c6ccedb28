"""Matching in parts, against dictionaries that hold everything."""

import numpy as np
import pytest

from pbr.files import matching, spool
from pbr.files.matching import POSITION, Pairing, in_order, in_parts


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(matching, "ROWS_IN_A_PART", 16)
    monkeypatch.setattr(spool, "IN_MEMORY", 100)


def cut(keys, size):
    """Each piece is as wide as its own longest key, as a file's are."""
    for start in range(0, max(len(keys), 1), size):
        own = keys[start : start + size]
        yield {
            "policy_id": np.array(own, dtype=str),
            "amount": np.arange(start, start + len(own)) * 1.5,
            "same": np.broadcast_to(7.0, len(own)),
        }


def drawn(rng):
    forms = ["{}", "0{}", "POLICY-{}-A", "é{}", "保{}"]
    return [forms[number % 5].format(number // 5) for number in rng.integers(300, size=rng.integers(250))]


@pytest.mark.parametrize("seed", range(12))
def test_every_row_meets_its_partner_or_is_told_to_have_none(seed):
    rng = np.random.default_rng(seed)
    keys = drawn(rng), drawn(rng) if seed else []
    found = {name: [] for name in Pairing.__dataclass_fields__}
    for parts in in_parts(cut(keys[0], 37), cut(keys[1], 11)):
        pairs = Pairing.of(*(part["policy_id"] for part in parts))
        for part, own in zip(parts, keys, strict=True):
            assert part["policy_id"].tolist() == [own[place] for place in part[POSITION]]
            assert (part["amount"] == part[POSITION] * 1.5).all()
            assert len(part["same"]) <= 16
        for name, rows in found.items():
            rows += parts[name.endswith("right")][POSITION][getattr(pairs, name)].tolist()
    left, right = ({key: own.index(key) for key in own} for own in keys)
    paired = dict(zip(found["left"], found["right"], strict=True))
    assert paired == {left[key]: right[key] for key in left if key in right}
    assert sorted(found["repeated_right"]) == [place for place, key in enumerate(keys[1]) if right[key] != place]
    for side, firsts, other in [("left", left, right), ("right", right, left)]:
        assert sorted(found[f"only_{side}"]) == [place for key, place in firsts.items() if key not in other]


def test_parts_do_not_depend_on_the_pieces():
    keys = [f"P{number}" for number in range(200)]
    parts = [[part[POSITION].tolist() for (part,) in in_parts(cut(keys, size))] for size in (7, 200)]
    assert parts[0] == parts[1]


def test_a_column_of_one_value_takes_no_memory():
    assert all(part["same"].strides == (0,) for (part,) in in_parts(cut(list("abcdefgh"), 3)))


def test_a_key_in_more_rows_than_a_part_holds_stays_together():
    assert max(len(part[POSITION]) for (part,) in in_parts(cut(["A"] * 40, 9))) == 40


def test_a_table_of_no_pieces_has_an_empty_part():
    ((part,),) = in_parts([])
    assert {name: len(values) for name, values in part.items()} == {"policy_id": 0, POSITION: 0}


@pytest.mark.parametrize("kind", [object, np.dtypes.StringDType()])
def test_keys_may_be_any_kind_of_text(kind):
    ((left, right),) = in_parts([{"policy_id": np.array(["b", "long"], dtype=kind)}], cut(["long"], 1))
    assert Pairing.of(left["policy_id"], right["policy_id"]).left.tolist() == [1]


def test_parts_go_back_into_order():
    keys = drawn(np.random.default_rng(3))
    pieces = list(in_order(part for (part,) in in_parts(cut(keys, 23))))
    assert [key for piece in pieces for key in piece["policy_id"]] == keys
    assert max(len(piece[POSITION]) for piece in pieces) == 16
