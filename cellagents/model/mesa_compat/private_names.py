"""Reading and writing those of Mesa's private names for which it has no public way.

Any release of Mesa may drop such a name. That must stop the work, and not pass for the absence of a
feature. So whether Mesa has a feature is told from its public names or its version, and never from
a private name.
"""

import re
from typing import Any

import mesa

MESA_VERSION = tuple(int(number) for number in re.findall(r"\d+", mesa.__version__)[:3])
NEWEST_TESTED = "3.5.4"


def private(owner: object, name: str) -> Any:
    """One of the private attributes of a class or an object of Mesa's."""
    try:
        return getattr(owner, name)
    except AttributeError:
        # An AttributeError would be swallowed by the first `hasattr` that it met.
        owner_class = owner if isinstance(owner, type) else type(owner)
        raise ImportError(
            f"In Mesa {mesa.__version__}, {owner_class.__name__} has no {name}, which cellagents "
            f"needs here. Upgrade cellagents, or run: pip install mesa=={NEWEST_TESTED}"
        ) from None


def set_private(owner: object, name: str, value: object) -> None:
    """Assign to such an attribute. A plain assignment to a name that is gone would do nothing."""
    private(owner, name)
    setattr(owner, name, value)
