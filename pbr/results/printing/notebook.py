"""Objects that show themselves as printed tables, at a prompt and in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from pbr.results.printing.html import as_html
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.text import TYPESET, Signs, as_text


class SelfPrinting(ABC):
    _signs: ClassVar[Signs] = TYPESET

    @abstractmethod
    def _printed(self) -> Iterable[PrintedTable]: ...

    def __repr__(self) -> str:
        return "\n\n".join(as_text(table, self._signs) for table in self._printed())

    def _repr_html_(self) -> str:
        return "".join(as_html(table, self._signs) for table in self._printed())
