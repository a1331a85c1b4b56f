"""What a column's name says about it."""

import re
import unicodedata

_UNITS = r"(?:[uμnmc]m|microns?|micromet(?:er|re)s?|px|pix|pixels?|s|sec|seconds?|min|minutes?|h|hrs?|hours?|au)"
_NUMBER = r"(?:number|num|nr|no?|id|idx|index)?"

# Patterns for a reduced name, best first. A lower rank is used only when no column has a higher one.
POSITION = (
    r"x|(?:position|pos|locationcenter|location|coordinate|coord|centroid|cell)x|x(?:position|pos|coo?rdinate|coord)s?",
    r"positions?|pos|xm|x(?:cent(?:er|re|roid))|cent(?:er|re)x|.*locationcenterx",
    r".*areashapecenterx",
)
FRAME = (
    rf"frames?{_NUMBER}|imagenumber|timepoint",
    rf"(?:time|slice|image){_NUMBER}|t|positiont|time(?:step|stamp)|hours?|days?",
)
DISPLACEMENT = re.compile(
    r"trajectory[xyz]|displacement|velocity|^(?:d|delta|δ|v|step|shift)[xyz]$|^[xyz](?:shift|step|delta|diff)$"
)
PERHAPS_FRAME = (r"(?:metadata)?(?:frame|slice|time).*",)
DENSITY = re.compile(r"dens|count|numcells|cells$|^u$|^value$|concentration|profile")


def fold(name: str) -> str:
    """A name without regard to case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def reduce(name: str) -> str:
    """`fold`, with units taken off: "Position X (µm)" and "position_x_um" both become "positionx"."""
    name = re.sub(r"\(.*?\)|\[.*?\]", "", unicodedata.normalize("NFKC", name).casefold()).strip()
    return fold(re.sub(rf"(?:\s+in)?[\W_]+{_UNITS}$", "", name))


def is_unit(text: str) -> bool:
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    return bool(re.fullmatch(rf"|-|\(.*\)|\[.*\]|{_UNITS}(?:\^?-?\d)?|frames?|units?|#", text))


def is_displacement(name: str) -> bool:
    return bool(DISPLACEMENT.search(reduce(name)) or DISPLACEMENT.search(fold(name)))


def best_matches(names: list[str], ranks: tuple[str, ...]) -> list[int]:
    reduced = [reduce(name) for name in names]
    for pattern in ranks:
        if found := [index for index, name in enumerate(reduced) if re.fullmatch(pattern, name)]:
            return found
    return []


def named(names: list[str], wanted: str) -> list[int]:
    """The columns that a user means by `wanted`: exactly that name, or else nearly."""
    for form in (str.strip, fold, reduce):
        if form(wanted) and (found := [index for index, name in enumerate(names) if form(name) == form(wanted)]):
            return found
    return []
