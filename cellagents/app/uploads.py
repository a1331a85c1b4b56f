"""A file of cells or of a density, which a visitor uploads to start a run from."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from cellagents.data.measured import FIND, NONE, Measurements, Request, parse_where
from cellagents.data.placement import Placement
from cellagents.data.readers import read_content
from pde_companion import InputError

from .scene import Settings, types_in
from .scene_limits import check_setting

MAX_UPLOAD = 10_000_000  # bytes
MAX_UNPACKED = 2 * MAX_UPLOAD  # A workbook is compressed, and grows as it is read.
LONGEST_FILE_NAME = 80
# These fields of the upload dialog go to the reader under the same names.
READING_OPTIONS = ("column", "density_column", "frame_column", "group_column", "decimal", "sheet")


def read_upload(form: Mapping[str, Any], content: bytes) -> Placement:
    """The file's data, placed on the lane. `form` holds the filled fields of the upload dialog."""
    if len(content) > MAX_UPLOAD:
        raise InputError(
            f"The file is over the app's limit of {MAX_UPLOAD // 10**6} MB; "
            "use cellagents run --initial."
        )
    ends = [form.get("low"), form.get("high")]
    if ends.count(None) == 1:
        raise InputError("Only one end of the lane is given; give both, or neither.")
    data = _read_with_types(form, bytes(content)).first_lane(form.get("frame"))
    half_length = 1.0
    return Placement(data, half_length, form.get("frame"), None if None in ends else ends)


def settings_for(upload: Placement, earlier: Placement | None) -> Settings:
    """The settings that the file decides. `earlier` is the file that it replaces, if any."""
    n_rows = int(upload.data.rows(upload.frame).sum())
    check_setting("n_cells", n_rows)  # The limit on cells holds for the rows of a density too.
    settings: Settings = {"sketch": None}
    if types_in(upload) or types_in(earlier):
        settings["types"] = types_in(upload)
    is_density = upload.data.values is not None
    if is_density:
        if types_in(upload):
            settings["types"] = upload.shares_of_profiles()
        return settings | {"pde_start": "profile"}
    return settings | {"n_cells": n_rows, "pde_start": "cells"}


def _read_with_types(form: Mapping[str, Any], content: bytes) -> Measurements:
    """Types come from the column that the visitor names, or else from one that is named so."""
    file_name = str(form["name"])[:LONGEST_FILE_NAME]
    options: dict[str, Any] = {name: form.get(name) or None for name in READING_OPTIONS}
    if form.get("where"):
        options["where"] = parse_where(text.strip() for text in str(form["where"]).split(";"))

    def read(type_column: str | None) -> Measurements:
        request = Request(type_column=type_column, **options)
        return read_content(file_name, content, request, MAX_UNPACKED)

    named = form.get("type_column")
    if named == NONE:
        return dataclasses.replace(read(None), types=None)
    if named:
        return read(named)
    try:
        return read(FIND)
    except InputError as error:
        # A column that only looks like one of types must not keep the cells out. If the fault
        # lies elsewhere, this second reading raises it again.
        return read(None).with_caution(f"No types were read. {error}")
