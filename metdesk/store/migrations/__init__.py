"""Alembic migrations. A released revision is never edited: add the next number, and raise `schema.VERSION`."""
