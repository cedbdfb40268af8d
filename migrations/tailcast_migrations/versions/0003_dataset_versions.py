"""Names for datasets, versions that are stored as changes, and the idempotency keys of patches."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    with op.batch_alter_table("datasets") as datasets:
        datasets.add_column(sa.Column("base_id", sa.Text))
        datasets.add_column(sa.Column("patches", sa.Integer, nullable=False, server_default=sa.text("0")))
        datasets.add_column(sa.Column("deleted", sa.Boolean, nullable=False, server_default=sa.false()))
        datasets.create_foreign_key("fk_datasets_base_id", "datasets", ["base_id"], ["id"])
    op.create_index("ix_datasets_base_id", "datasets", ["base_id"])
    _of_a_dataset("dataset_names", "name")
    _of_a_dataset("patch_keys", "key", "request_hash", "answer")


def _of_a_dataset(table: str, key: str, *others: str) -> None:
    op.create_table(
        table,
        *(sa.Column(name, sa.Text, nullable=False) for name in ("owner", key, "dataset_id", *others)),
        sa.PrimaryKeyConstraint("owner", key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["datasets.id"], name=f"fk_{table}_dataset_id", ondelete="CASCADE"
        ),
    )
    op.create_index(f"ix_{table}_dataset_id", table, ["dataset_id"])
