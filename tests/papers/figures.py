"""Picking cells out of a reproduction, and holding them to the paper's."""

import re

import numpy as np
import pytest


def cells(tables, title, label=""):
    """The figures that the paper prints, in the tables and rows that match these patterns."""
    found = [
        figure
        for table in tables
        if re.match(title, table.title)
        for figure in table.figures
        if figure.paper is not None and re.search(label, figure.label)
    ]
    assert found, (title, label)
    return found


def assert_close(figures, count, **tolerance):
    assert len(figures) == count
    assert [f.ours for f in figures] == pytest.approx([f.paper for f in figures], **tolerance)


def share_within_error(figures, rounding=0.0):
    """The share that lie within three of our standard errors of the paper's, once rounded."""
    return np.mean([abs(f.ours - f.paper) <= 3 * (f.error or 0) + rounding for f in figures])
