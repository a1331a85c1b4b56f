"""How one parameter is declared, and how its values are checked, read from text and written.

For *entry*, *label* and *dotted name*, see `entries.py`.
"""

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .checks import (
    InputError,
    check_array,
    check_choice,
    check_count,
    check_number,
    check_values,
    show,
)
from .entries import Per, as_entries, check_types, is_split, joined, labels

# These limits leave room for any system of units, and no product of parameters overflows.
TINY = 1e-15
HUGE = 1e15

PURE_NUMBER = "none"  # This is the dimension of a count or a ratio.
FUNCTION = "function "  # In tables and files, this and its name stand in for a user's function.

# A value as one number or one piece of text, which a table or a file can hold.
PlainValue = int | float | str | None


@dataclass(frozen=True)
class Declaration:
    """What a parameter means, and which values it takes.

    Attributes:
        default: The value when none is given. If it is None, then None may also be given.
        meaning: A sentence or two, which both the command line's help and Python's show.
        details: More sentences, which only Python's help shows.
        symbol: The letter that stands for it in equations and captions.
        dimension: In terms of length and time. It is empty for a parameter that is no quantity.
        low: The least value of a number. By default a number must be positive.
        high: The greatest value of a number.
        whole: The number must be whole.
        words: These may be given in place of the number.
        choices: The value is one of these words, and not a number.
        function: A function may be given instead.
        array: An array may be given instead.
        listed: A short list of numbers may be given instead, also as text.
        per: What it may have an entry for.
        live: It can change in a running model.
        read_from: The property of the parameters that a model's attribute shows in its place.
        optional: Tables and captions name it only when it is off its default.
        needs: Another parameter, without which this one does nothing.
        control: Its label in the app, before the symbol. Without one, the app does not offer it.
        slider: The range that the app offers.
        slider_step: The slider's step. Without one, it has stops that span several decades.
    """

    default: Any
    meaning: str
    details: str = ""
    symbol: str = ""
    dimension: str = ""
    low: float = TINY
    high: float = HUGE
    whole: bool = False
    words: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    function: bool = False
    array: bool = False
    listed: bool = False
    per: Per = ""
    live: bool = True
    read_from: str = ""
    optional: bool = False
    needs: str = ""
    control: str = ""
    slider: tuple[float, float] | None = None
    slider_step: float | None = None

    @property
    def is_further_term(self) -> bool:
        """Whether it belongs to a term beyond the paper's model, as pressure and jumps do."""
        return self.optional and bool(self.symbol)

    def check(self, name: str, value: object, types: Sequence[str] = ()) -> Any:
        """Return the value in the form in which it is stored, or raise an InputError."""
        if value is None and self.default is None:
            return None
        if self.function and callable(value):
            return value
        if self.per == "names":
            return check_types(value)
        if self.per and is_split(value, self.per):
            return self._check_each_entry(name, value, types)
        if self.words and isinstance(value, str):
            return self._check_word(name, value)
        if self.array and not isinstance(value, str):
            return check_array(name, value)
        if self.listed and not _starts_with_letter(value):
            return check_values(name, value)
        if self.choices:
            return check_choice(name, value, self.choices)
        if self.whole:
            return check_count(name, value, self.low, self.high)
        return check_number(name, value, self.low, self.high)

    def _check_word(self, name: str, word: str) -> str:
        if word not in self.words:
            allowed = " or ".join(map(repr, self.words))
            raise InputError(f"{name} is {show(word)}; give a number, or {allowed}.")
        return word

    def _check_each_entry(self, name: str, value: object, types: Sequence[str]) -> object:
        entries = as_entries(name, value, self.per, types)
        within_a_type = {f"{each}.{each}" for each in types}
        checked = []
        for label, entry in zip(labels(self.per, types), entries, strict=True):
            declaration = self.entry(between_types=label not in within_a_type)
            checked.append(declaration.check_entry(f"{name}.{label}", entry))
        return joined(checked, self.per, types)

    def entry(self, between_types: bool = True) -> "Declaration":
        """The declaration of one of this parameter's entries.

        Args:
            between_types: For a pair, whether its two types differ. The entry may then be
                negative: types may repel each other, but no type may repel itself.
        """
        if self.per == "names":
            return Declaration(1.0, "A type's share.")
        if self.per == "pair" and between_types:
            return dataclasses.replace(self, per="", low=-HUGE)
        return dataclasses.replace(self, per="")

    def check_entry(self, name: str, value: object) -> Any:
        """Like `check`, for an entry. That may still be text, if it was cut out of a longer one."""
        if isinstance(value, str):
            return self.parse(name, value)
        return self.check(name, value)

    def read(self, name: str, value: object) -> Any:
        """Check a flag's text, or what a settings file holds, as far as that can be done alone.

        Entries for types are returned as they came. They are checked once the types are known.
        """
        if isinstance(value, str):
            return self.parse(name, value)
        if self.per in ("type", "pair", "start") and is_split(value, self.per):
            return value
        return self.check(name, value)

    def parse(self, name: str, text: str) -> Any:
        """Like `read`, for text that a user typed."""
        if self.per == "names":
            return check_types(text)
        if self.per in ("type", "pair") and is_split(text, self.per):
            return text
        if self.choices:
            return self.check(name, text.strip())
        return self.check(name, _number_or_text(text))


def declare(default: PlainValue, meaning: str, **attributes: Any) -> Any:
    """A dataclass field that carries a `Declaration` with these attributes."""
    declaration = Declaration(default, meaning, **attributes)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def _starts_with_letter(value: object) -> bool:
    """This tells a name such as "linear" from a list such as "1,0.5,0"."""
    return isinstance(value, str) and value.strip()[:1].isalpha()


def _number_or_text(text: str) -> int | float | str:
    """The number that the text spells. Other text is kept, for `check` to accept or to name."""
    try:
        return int(text)
    except ValueError:
        pass
    try:
        return float(text)
    except ValueError:
        return text.strip()


def name_of(code: object) -> str:
    """The name of a function or a class. An object that has none goes by that of its class."""
    return getattr(code, "__name__", type(code).__name__)


def plain_value(value: Any) -> PlainValue:
    """A stored value as one number or one piece of text, which a table or a file can hold.

    `Declaration.parse` reads the text back exactly, except that a function leaves only its name.
    """
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, tuple):
        without_quotes = str(list(value)).replace("'", "")
        return without_quotes.replace("(", "[").replace(")", "]")
    if callable(value):
        return FUNCTION + name_of(value)
    return value
