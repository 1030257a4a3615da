"""The least, mean and greatest of any number of values, in constant memory."""

import math
from dataclasses import dataclass


@dataclass
class Spread:
    count: int = 0
    total: float = 0.0
    lowest: float = math.inf
    highest: float = -math.inf

    def add(self, value: float) -> None:
        self.count += 1
        self.total += value
        if value < self.lowest:
            self.lowest = value
        if value > self.highest:
            self.highest = value

    @property
    def mean(self) -> float:
        return self.total / self.count if self.count else math.nan

    def entry(self) -> dict[str, float] | None:
        return {"min": self.lowest, "mean": self.mean, "max": self.highest} if self.count else None
