"""The faults of a file of holdings, gathered so that all are reported at once."""

import pandas as pd

from pbr.arrays import Mask
from pbr.assets.ratings import rating_or_none
from pbr.errors import SHOWN_OF_A_KIND, Problem, Problems
from pbr.files.units import quoted
from pbr.tables.fields import RecordFile


class Refusals(Problems):
    def __init__(self, records: RecordFile, title: str, noun: str) -> None:
        super().__init__()
        self._records, self._title, self._noun = records, title, noun

    def refuse(self, bad: Mask | pd.Series, column: str, why: str, remedy: str = "", excludable: bool = False) -> None:
        """With no other remedy, or if it is `excludable`, the row may be left out."""
        for row, name in self._records.rows["asset_id"][bad].head(SHOWN_OF_A_KIND).items():
            leave = f" To leave it out, give the file the option exclude = {{ asset_id = [{quoted(name)}] }}."
            advice = (remedy + leave * (excludable or not remedy)).lstrip()
            self.add(
                [Problem(self._title, f"{self._noun} {name} {why}", self._records.source, int(row), column, advice)]
            )

    def ratings(self) -> pd.Series:
        """Each row's PBR rating. One that is not known is refused, and is NaN."""
        written, numbers = self._records.rows["rating"], {}
        for text in sorted(set(written)):
            try:
                numbers[text] = rating_or_none(text)
            except ValueError as error:
                self.refuse(written == text, "rating", "has an unknown rating.", str(error), excludable=True)
        return written.map(numbers)
