"""Pickles from release 0.1.0 name these two workspaces. A field drops them as it loads."""


class Grid(tuple[object, ...]):
    def __new__(cls, *_: object) -> "Grid":
        return super().__new__(cls)


Stencil = Grid
