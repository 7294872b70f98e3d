"""The interactive map that every tab can use: `view.MapView`, its `tools`, and `link.link_views`."""
