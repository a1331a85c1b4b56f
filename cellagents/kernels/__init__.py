"""Compiled loops over the cells. Numba's cache misses edits to a callee in another file: clear
`__pycache__` after changing one."""
