"""Reading measured positions and density profiles from the files that users have.

`readers` holds the entry points, and takes a file through these stages. A DataFrame is a table
already, and enters at the second.

1. **File to table.** `text_files`, `file_rows` and `workbooks` open the file as rows of text.
   `header` finds the columns' names among the titles, and `table_reading` collects the rows in a
   `Table`.
2. **Table to measurements.** `measuring` has the table brought into `long_form`, with a row for
   each spot, and reads it into `Measurements`, still in the file's own units. It asks
   `column_choice` which column is which, `identities` which rows are one cell, and `lanes` and
   `stripes` which cells can meet.

`placement` maps the measurements onto the model's domain.

A fit needs more. `several_files` joins its files, and `pooled_conditions` stops it from averaging
conditions unasked. `lane_ends` puts all lanes in one place, and stops at signs of a ring or a view
that the user has not stated. `stage` takes out the shifts of a wandering microscope stage. Those
two look at the tracks through `track_steps`.

The rule throughout is to ask, and not to guess. If a table has one consistent reading, that is
taken. If it has several, a `Question` names the columns and the option that decides. Errors from
within a table begin in lower case, since `readers` puts "In cells.csv, " before them.

Columns are numbered from 0 in the code, and from 1 for users. A *frame* is one moment at which the
cells were measured. A *spot* is one cell in one frame, and a *track* is all the spots of one cell.
A file may hold several *lanes*, such as wells or stripes, whose cells never meet. Each is a *group*
of rows.
"""
