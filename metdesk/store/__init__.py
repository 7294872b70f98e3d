"""The journal, the case archive and the equations, in a database with migrations."""
