"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None
_APPEND_ONLY = ("entries", "attachments", "outcomes", "equations", "charts")


def upgrade() -> None:
    _journal()
    _archive()
    if op.get_bind().dialect.name == "sqlite":
        _forbid_changes()
        _text_index()
    else:
        _forbid_changes_on_server()
        _number_without_gaps()


def _required(kind: type[sa.types.TypeEngine], *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _journal() -> None:
    op.create_table(
        "attachments", sa.Column("digest", sa.String(64), primary_key=True), *_required(sa.LargeBinary, "content")
    )
    elements = ("pressure", "wind", "gust", "gale_probability", "temperature", "precipitation")
    op.create_table(
        "entries",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("uid", sa.String(36), nullable=False, unique=True),
        sa.Column("kind", sa.String(16), nullable=False),
        *_required(sa.DateTime, "issued"),
        *_required(sa.Text, "author", "station", "model"),
        sa.Column("start", sa.DateTime),
        sa.Column("valid", sa.DateTime),
        sa.Column("amends", sa.Integer, sa.ForeignKey("entries.id"), unique=True),
        sa.Column("about", sa.Integer, sa.ForeignKey("entries.id")),
        *_required(sa.Boolean, "cancelled", "simulated"),
        *(sa.Column(element, sa.Double) for element in elements),
        *(sa.Column(name, sa.String(64), sa.ForeignKey("attachments.digest")) for name in ("guidance", "chart")),
        *_required(sa.Text, "confidence", "rejected", "reasons", "rationale", "details"),
    )
    for column in ("issued", "author", "station", "model", "about"):
        op.create_index(f"ix_entries_{column}", "entries", [column])
    op.create_index("ix_entries_kind_valid", "entries", ["kind", "valid"])
    op.create_table(
        "entry_text",
        sa.Column("entry", sa.Integer, sa.ForeignKey("entries.id"), primary_key=True),
        *_required(sa.Text, "folded"),
    )
    op.create_table(
        "outcomes",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("entry", sa.Integer, sa.ForeignKey("entries.id"), nullable=False),
        sa.Column("element", sa.String(32), nullable=False),
        *_required(sa.DateTime, "known"),
        *_required(sa.Double, "forecast", "observed"),
        *_required(sa.Boolean, "failed"),
        *_required(sa.Text, "note"),
    )
    op.create_index("ix_outcomes_entry_element", "outcomes", ["entry", "element"])
    op.create_index("ix_outcomes_known", "outcomes", ["known"])


def _archive() -> None:
    op.create_table(
        "equations",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(sa.DateTime, "saved"),
        *_required(sa.Text, "kind", "name", "payload"),
    )
    op.create_index("ix_equations_kind_name", "equations", ["kind", "name", "saved"])
    op.create_table(
        "charts",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(sa.DateTime, "saved", "valid"),
        *_required(sa.Text, "name", "author", "payload"),
        *_required(sa.LargeBinary, "content"),
    )
    op.create_index("ix_charts_valid", "charts", ["valid"])
    op.create_table(
        "case_batches",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(sa.DateTime, "added", "first_valid", "last_valid"),
        *_required(sa.Text, "element", "header"),
        *_required(sa.LargeBinary, "content"),
    )
    op.create_index("ix_case_batches_element", "case_batches", ["element", "last_valid"])
    op.create_table(
        "arrivals",
        sa.Column("kind", sa.String(16), primary_key=True),
        sa.Column("time", sa.DateTime, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        *_required(sa.DateTime, "arrived"),
    )
    op.create_index("ix_arrivals_arrived", "arrivals", ["arrived"])


def _forbid_changes() -> None:
    for table in _APPEND_ONLY:
        for action in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER {table}_no_{action} BEFORE {action} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
            )


def _forbid_changes_on_server() -> None:
    op.execute(
        "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "RAISE restrict_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$"
    )
    for table in _APPEND_ONLY:
        op.execute(
            f"CREATE TRIGGER no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} EXECUTE FUNCTION refuse_change()"
        )


def _number_without_gaps() -> None:
    """As in SQLite. A sequence skips a number at each failed write, and a gap in a journal looks like an erasure."""
    for table in ("entries", "outcomes", "equations", "charts", "case_batches"):
        op.execute(f"DROP SEQUENCE {table}_id_seq CASCADE")
        op.execute(
            f"CREATE FUNCTION number_{table}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            f"NEW.id := coalesce((SELECT id FROM {table} ORDER BY id DESC LIMIT 1), 0) + 1; RETURN NEW; END $$ "
            "SET enable_seqscan = off"  # the plan is kept from when the table was empty
        )
        op.execute(
            f"CREATE TRIGGER numbered BEFORE INSERT ON {table} FOR EACH ROW WHEN (NEW.id IS NULL) "
            f"EXECUTE FUNCTION number_{table}()"
        )


def _text_index() -> None:
    try:
        op.execute(
            "CREATE VIRTUAL TABLE entry_index USING fts5(folded, content='entry_text', content_rowid='entry', "
            "tokenize='trigram case_sensitive 1')"
        )
    except sa.exc.OperationalError:
        return  # SQLite before 3.34 has no trigram index; a search then reads all the text
    op.execute(
        "CREATE TRIGGER entry_text_indexed AFTER INSERT ON entry_text "
        "BEGIN INSERT INTO entry_index(rowid, folded) VALUES (new.entry, new.folded); END"
    )
