"""The history of labelled runs, and actual profit and loss."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    texts = ("owner", "label", "as_of", "run_id", "dataset_id", "data_through")
    op.create_table(
        "history_days",
        *(sa.Column(name, sa.Text, nullable=False) for name in texts),
        sa.Column("sent_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("owner", "label", "as_of", name="pk_history_days"),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], name="fk_history_days_dataset_id"),
    )
    op.create_index("ix_history_days_dataset_id", "history_days", ["dataset_id"])
    key = ("owner", "label", "path", "date")
    op.create_table(
        "history_actuals",
        *(sa.Column(name, sa.Text, nullable=False) for name in key),
        sa.Column("pnl", sa.Double),
        sa.PrimaryKeyConstraint(*key, name="pk_history_actuals"),
    )
