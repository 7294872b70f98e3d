"""Maps that move together."""

from collections.abc import Sequence
from itertools import permutations

from metdesk.gui.map.view import MapView


def link_views(views: Sequence[MapView]) -> None:
    """Link pan, zoom and cursor. For one colour scale give each `Shading` the same levels (`scales.shared_levels`)."""
    for leader, follower in permutations(views, 2):
        leader.view_changed.connect(follower.follow_view)
        leader.cursor_moved.connect(follower.show_cursor)
