"""Indexes that keep listing and claiming quick however many jobs there are."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.drop_index("ix_jobs_owner_label", "jobs")
    for column in ("status", "label"):
        op.create_index(
            f"ix_jobs_owner_kind_{column}_created_at_id",
            "jobs",
            ["owner", "kind", column, "created_at", "id"],
        )
    leased = sa.text("lease IS NOT NULL")
    op.create_index(
        "ix_tasks_leased", "tasks", ["lane", "owner"], postgresql_where=leased, sqlite_where=leased
    )
