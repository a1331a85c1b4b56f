"""What every feature needs in order to deal with files and the terminal.

| Module | Job |
|---|---|
| `files` | Writing a result whole or not at all, and never over an earlier one unasked |
| `result_folder` | Claiming the folder that a command writes in, and replacing an earlier result |
| `page_format` | The format and size in which a figure is saved |
| `units` | The units in which results are drawn and labelled |
| `notebook_tables` | How a result shows its table in a notebook |
| `progress`, `interrupts` | Progress bars, and stopping cleanly at Ctrl-C or a signal |
| `own_warnings` | Catching the warnings of one thread alone |
| `command_lines` | Quoting the commands that we print for the user to run |
| `option_names` | Naming an option in a message, as a flag, a keyword or a field of a form |
| `toml_files` | Writing settings for a person to read |
"""
