"""Weather maps: `recipes` say what to draw, `binding` finds the data, and `scene` lays it out and paints it."""
