"""The files in static/, and a small bundler for the scripts among them.

A widget takes its script as one text, so it cannot import other files. The bundler knows only the
forms that our scripts use: `import { a, b } from "./file.js";`, and `export` before a declaration.
"""

import re
from importlib.resources import files

_IMPORT = re.compile(r'^import (?P<names>\{[^}]*\}) from "\./(?P<file>[\w.]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|class|function|async function) (\w+))", re.MULTILINE)


def read_static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def style() -> str:
    """All the style sheets as one text. A later one overrides an earlier."""
    sheets = ("basics.css", "layout.css", "side.css", "dialogs.css", "small_screens.css")
    return "\n".join(read_static(name) for name in sheets)


def bundle(entry: str) -> str:
    """One text with the script `entry`, preceded by every module that it needs."""
    modules: dict[str, str] = {}
    main = _resolve_imports(entry, modules)
    return "\n".join(["const modules = {};", *modules.values(), main])


def _resolve_imports(name: str, modules: dict[str, str]) -> str:
    """This script, with look-ups in place of its imports. What it imports is added to `modules`."""
    source = read_static(name)
    for statement in _IMPORT.finditer(source):
        needed = statement["file"]
        if needed not in modules:
            modules[needed] = _in_own_scope(needed, _resolve_imports(needed, modules))
    return _IMPORT.sub(r'const \g<names> = modules["\g<file>"];', source)


def _in_own_scope(name: str, source: str) -> str:
    """A module as a function that runs at once and returns its exports, so no names can clash."""
    exports = ", ".join(_EXPORT.findall(source))
    body = _EXPORT.sub("", source)
    return f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();'
