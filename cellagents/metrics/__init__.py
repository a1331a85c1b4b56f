"""What is measured of the cells and the PDE, and why the two may differ.

measures.py         One row of numbers, for the cells or for a density.
metric_kernels.py   The compiled loops behind those numbers.
type_sorting.py     How far several types of cell have sorted.
gaps/               Whether cells and PDE differ by more than chance explains, and why.

Here `xs` means the cells' sorted positions, `kinds` each cell's type as an index into `type_names`,
and `p` the model's parameters. A *bin* belongs to the PDE's grid, and a *bar* to the coarser
histogram of the cells that a picture shows.
"""
