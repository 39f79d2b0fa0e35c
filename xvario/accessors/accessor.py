"""What all the accessor's methods share."""

from xvario.aliases import Data


class Accessor:
    def __init__(self, data: Data) -> None:
        self._data = data
