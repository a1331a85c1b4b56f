"""From rows of text to `Measurements`. A table can be laid out in four ways:

- `long_form`: a row for each spot, or for each point of a profile. This is the usual one.
- `matrix`: densities, with positions along one edge and times along the other.
- `track_columns`: a column for each track, and a row for each frame.
- `track_rows`: a row for each track, and a column for each frame.

The other modules serve the long form. `frame_blocks` brings blocks that stand side by side into it.
`table` and `header` find the names and rows, and `row_choice` picks among the rows. `column_choice`
chooses the columns, `identities` finds the tracks, and `groups` the lanes. `doubts` asks whether
the rows are what they were taken for, and `shapes` judges a column by its numbers.
"""
