"""The data files (.mdf) of the ImageJ plugin MTrackJ, as the rows of a plain table.

Such a file lists each track under a line "Track 3", and may gather tracks under lines such as
"Cluster 2". A spot is a line "Point number x y z frame channel". Positions are in pixels.
"""

from cellagents.data.rows import Row, Source
from pde_companion.inputs.checks import InputError, show

_HEADER = ["track", "x", "y", "frame", "cluster"]


def is_mtrackj(text: str) -> bool:
    first_line = text[:200].lstrip().partition("\n")[0]
    return first_line.startswith("MTrackJ") and "Data File" in first_line


def open_mtrackj(text: str) -> Source:
    """Open the file. Each cluster counts its tracks from 1, so later ones get labels like "2-1"."""
    rows: list[Row] = [(1, _HEADER)]
    cluster = "1"
    track = "1"
    for line, content in enumerate(text.splitlines(), start=1):
        keyword, *values = content.split() or [""]
        if keyword == "Cluster" and values:
            cluster = values[0]
        elif keyword == "Track" and values:
            track = values[0] if cluster == "1" else f"{cluster}-{values[0]}"
        elif keyword == "Point":
            if len(values) < 5:
                raise InputError(
                    f"line {line} is {show(content)}, and a point of MTrackJ has a number, x, y, z "
                    "and a frame; save the tracks again."
                )
            _, x, y, _, frame = values[:5]
            rows.append((line, [track, x, y, frame, cluster]))
    return Source(rows=lambda: iter(rows), delimiter=" ", note="MTrackJ's tracks, in pixels")
