import datetime as dt
import tracemalloc

import numpy as np
import pandas as pd

from pbr.assets.bonds import fixed
from pbr.assets.segments import Assets
from pbr.inputs.files import FolderFiles


def peak_bytes(folder, count):
    columns = {"par": 100, "book_value": 99, "coupon": 0.05, "maturity_date": "2076-06-30", "rating": "A2"}
    pd.DataFrame({"asset_id": np.arange(count)} | columns).to_csv(folder / "bonds.csv", index=False)
    segment = {"bonds": "bonds.csv", "reinvestment": [{"rating": "A2", "years": 10}]}
    assets = Assets.model_validate({"segments": {"general": segment}}, context=FolderFiles(folder))
    tracemalloc.start()
    try:
        assets.portfolio("general", dt.date(2026, 6, 30))
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_ten_times_the_bonds_take_little_more_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(fixed, "AT_ONCE", 100)
    assert peak_bytes(tmp_path, 2_000) < 1.5 * peak_bytes(tmp_path, 200)
