"""What a labeller types for each class. A class's code never gives another class."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

_DIGITS = tuple("1234567890")


def has_digit(text: str) -> bool:
    return any(digit in text for digit in _DIGITS)


class Keys:
    """A code with a digit is typed as it is. The other classes get free numbers.

    >>> Keys({"2": "Crop", "wood": "wood"}).by_code
    {'2': '2', 'wood': '1'}
    >>> keys = Keys({"1": "Ice", "11": "Water", "wood": "wood"})
    >>> keys.by_code, keys.need_enter
    ({'1': '1', '11': '11', 'wood': '2'}, True)
    """

    def __init__(self, titles: Mapping[str, str]) -> None:
        numbers = itertools.chain(_DIGITS, map(str, itertools.count(10)))
        free = (number for number in numbers if number not in titles)
        self.by_code = {code: code if has_digit(code) else next(free) for code in titles}
        # Without Enter, one stray digit would shift the codes of all the sites that follow.
        self.need_enter = any(len(key) > 1 for key in self.by_code.values())
        self._spellings = [(code, code) for code in titles]
        self._spellings += [(key, code) for code, key in self.by_code.items()]
        self._spellings += [(title, code) for code, title in titles.items()]

    def begin_with(self, text: str) -> bool:
        return any(key.casefold().startswith(text.casefold()) for key in self.by_code.values())

    def code_of(self, text: str) -> str | None:
        """That of the class with this code, key or name. Letter case counts only if it must."""
        exact = next((code for spelling, code in self._spellings if spelling == text), None)
        near = {code for one, code in self._spellings if one.casefold() == text.casefold()}
        return exact or (near.pop() if len(near) == 1 else None)
