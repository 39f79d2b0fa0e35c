"""What all the accessor's methods share."""

from typing import Any


class Accessor:
    def __init__(self, data: Any) -> None:
        self._data = data
