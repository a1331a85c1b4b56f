"""The Mesa model, its agents, and the parts that keep their state.

Start with `cell_model.py` and `cell.py`, which are what a user sees. `machinery.py` lists the parts
that do the work for them, and `stepping.py` shows how one time step goes.

These words are used throughout:

- The *lane* is the line from -L to L on which the cells live.
- *Stock* means built in: the code of `Cell` and `CellModel` themselves, and the law in it. *Own*
  code is what a user has put in its place, usually in a subclass.
- A *time step* moves the cells by dt. A *model step* is one call of Mesa's `model.step()`, which
  takes `substeps` time steps and adds a row to the table of metrics.
- The engine takes a time step in *parts*. Fast growth or jumps first divide it into *stages*.
- A cell's *turn* is one call of its `step`. A *round* is a time step that a user takes by calling
  the cells' `step` for themselves, as with `agents.shuffle_do("step")`.
- The *fates* are the births and deaths that the growth law has decided on for a time step.
- The *overlay* is a picture of the PDE's density over that of the cells.
- *Exposure* is the sum of the chance that has acted on the cells, and can part them from the PDE.
"""
