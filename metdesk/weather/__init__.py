"""The nouns that every other layer shares: grids, fields, soundings, stations, cases, units."""
