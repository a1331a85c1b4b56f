"""Checking what users give, and declaring the parameters that they may give.

- `checks`: our errors and warnings, and the checks on single values.
- `entries`: the types of cell, and parameters that have a value for each type, pair or end.
- `declarations`: what one parameter means, and which values it takes.
- `dotted_keywords`: keywords such as "adhesion.inner.outer", which set one entry of a parameter.
- `properties`: the parameters as attributes of a model.
- `help_text` and `field_keywords`: showing the parameters in `help()` and in editors.
"""
