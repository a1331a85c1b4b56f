"""What several of these modules need."""

import io

from cellagents import read_tracks


def packed(write):
    """The bytes that a function writes to a file."""
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def tracks_of(path, *arguments):
    """Each track as a dictionary of its position in each frame."""
    by_cell = read_tracks(path, *arguments).groupby("cell")
    return [dict(zip(rows["frame"], rows["position"], strict=True)) for _, rows in by_cell]
