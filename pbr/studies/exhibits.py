"""The answer of a study: titled tables and notices, alike in a terminal and in a notebook."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

from pbr.results.printing.notebook import SelfPrinting
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.text import ASCII


class Exhibited(SelfPrinting):
    notices: Sequence[str] = ()
    _signs = ASCII

    @abstractmethod
    def exhibits(self) -> Iterator[PrintedTable]: ...

    def _printed(self) -> Iterator[PrintedTable]:
        yield from self.exhibits()
        if self.notices:
            yield PrintedTable("Notices", notes=self.notices)
