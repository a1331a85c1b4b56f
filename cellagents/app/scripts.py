"""The files in static/. A widget takes one module as text, so a script is linked with those that it imports."""

import re
from importlib.resources import files

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w.]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|class|function|async function) (\w+))", re.MULTILINE)


def static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def linked(entry: str) -> str:
    """The entry, after each module that it needs. Every module keeps a scope of its own."""
    modules: dict[str, str] = {}

    def link(name: str) -> str:
        source = static(name)
        for _, needed in _IMPORT.findall(source):
            if needed not in modules:
                body = link(needed)
                exported = ", ".join(_EXPORT.findall(body))
                modules[needed] = (
                    f'linked["{needed}"] = (() => {{\n{_EXPORT.sub("", body)}return {{ {exported} }};\n}})();'
                )
        return _IMPORT.sub(r'const \1 = linked["\2"];', source)

    main = link(entry)
    return "\n".join(["const linked = {};", *modules.values(), main])
