"""Reading measured positions and density profiles from the files that users have.

A file goes through three stages. `readers` holds the entry points, and runs the first two.

1. `opening/` turns its bytes into rows of text, whether it is a text file or a workbook.
2. `layouts/` finds how the table is laid out, and reads it into `measured.Measurements`, still in
   the file's own units.
3. `placement` maps those measurements onto the model's domain.

The first two stages share `rows`, `numbers`, `column_names` and `blocks`. `stripes` finds the
lanes in a picture from the cells' second coordinate.

The rule throughout is to take a file as it comes, but not to guess silently. What is unclear raises
an `InputError` that names the remedy, and what is only doubtful is read with a caution. Errors from
within a table begin in lower case, since `readers` puts "In cells.csv, " before them.

Columns are numbered from 0 in the code, and from 1 for users. A *frame* is one moment at which the
cells were measured. A *spot* is one cell in one frame, and a *track* is all the spots of one cell.
A file may hold several *lanes*, such as wells or stripes, whose cells never meet. Each is a *group*
of rows.
"""
