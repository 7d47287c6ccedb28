import pytest

from pbr.products.features import discovered

FEATURE = """
from pbr.products.contracts import formula

@formula(unit="factor")
def growth({}):
    return 1.0
"""


def test_a_feature_is_found_by_being_there_and_may_not_undo_another(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for package, needs in (("building", "standard"), ("undoing", "")):
        (tmp_path / package).mkdir()
        (tmp_path / package / "first.py").write_text(FEATURE.format(""))
        (tmp_path / package / "second.py").write_text(FEATURE.format(needs))
    found = discovered("building", [str(tmp_path / "building")])
    assert [module.__name__ for module in found] == ["building.first", "building.second"]
    with pytest.raises(TypeError, match=r"undoing\.second would undo the growth of undoing\.first"):
        discovered("undoing", [str(tmp_path / "undoing")])
