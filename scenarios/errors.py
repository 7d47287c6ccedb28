"""Bad input to the scenario package."""


class ScenarioError(ValueError):
    """A bad argument, file or store. `row` counts as a spreadsheet does."""

    def __init__(self, message: str, file: str = "", row: int | None = None, column: str = "") -> None:
        super().__init__(message, file, row, column)
        self.message, self.file, self.row, self.column = message, file, row, column

    def __str__(self) -> str:
        parts = (self.file, f"row {self.row}" if self.row else "", f"column {self.column}" if self.column else "")
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.message}" if place else self.message
