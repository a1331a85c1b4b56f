"""Writing settings as TOML, for a person to read and to change."""

import re

SETTINGS_VERSION = 2  # The commands write such files, and so does a fit, for its model.
# A list or a table of numbers, which the TOML writer spreads over one line for each number.
_NUMBERS_ON_MANY_LINES = re.compile(r"\[\n[-+\d.e,\s\[\]]*?\n\]")


def as_toml(paragraphs: list[dict[str, object]]) -> str:
    """Write keys and values as TOML, with an empty line after each paragraph of them."""
    import tomli_w

    text = "\n".join(tomli_w.dumps(paragraph) for paragraph in paragraphs if paragraph)
    return _NUMBERS_ON_MANY_LINES.sub(_on_one_line, text)


def _on_one_line(numbers: re.Match[str]) -> str:
    """Turn "[\\n 1,\\n 2,\\n]" into "[1, 2]"."""
    line = " ".join(numbers[0].split())
    return line.replace("[ ", "[").replace(", ]", "]").replace(" ]", "]")
