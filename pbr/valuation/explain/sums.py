"""A sum that a reader can follow line by line, with a calculator."""

from dataclasses import dataclass, field

START, ADD, SUBTRACT, TIMES, TOTAL, MEMO = "start", "add", "subtract", "multiply", "total", "memo"
SIGNS = {START: " ", ADD: "+", SUBTRACT: "-", TIMES: "x", TOTAL: "=", MEMO: " "}
NOISE = 1e-7
"""In dollars. Less is what rounding leaves of a difference."""


@dataclass(frozen=True)
class Step:
    part: str
    operation: str
    item: str
    amount: float

    @property
    def sign(self) -> str:
        return SIGNS[self.operation]


@dataclass
class Sum:
    steps: list[Step] = field(default_factory=list)
    part: str = ""
    running: float = 0.0

    def memo(self, item: str, amount: float) -> None:
        self._note(MEMO, f"({item})", amount)

    def start(self, item: str, amount: float) -> None:
        self.running = self._note(START, item, amount)

    def add(self, item: str, amount: float) -> None:
        self.running += self._note(ADD, item, amount)

    def subtract(self, item: str, amount: float) -> None:
        self.running -= self._note(SUBTRACT, item, amount)

    def add_any(self, item: str, amount: float) -> None:
        """With no line for nothing, as is the next."""
        if abs(amount) > NOISE:
            self.add(item, amount)

    def subtract_any(self, item: str, amount: float) -> None:
        if abs(amount) > NOISE:
            self.subtract(item, amount)

    def times(self, item: str, factor: float) -> None:
        self.running *= self._note(TIMES, item, factor)

    def total(self, item: str) -> float:
        return self._note(TOTAL, item, self.running)

    def _note(self, operation: str, item: str, amount: float) -> float:
        self.steps.append(Step(self.part, operation, item, float(amount)))
        return float(amount)
