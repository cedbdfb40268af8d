"""The most that one request may ask. Each is set by the variable TAILCAST_ and its name in capitals."""

from pydantic import BaseModel, PositiveFloat, PositiveInt

MIB = 2**20


class Limits(BaseModel):
    max_unpacked_bytes: PositiveInt = 256 * MIB
    max_model_depth: PositiveInt = 5
    max_model_parts: PositiveInt = 200
    max_observations: PositiveInt = 1_000_000
    max_columns: PositiveInt = 10_000
    max_values: PositiveInt = 15_000_000
    max_paths: PositiveInt = 10_000_000
    max_horizon: PositiveInt = 1_000
    max_models: PositiveInt = 100
    max_backtests: PositiveInt = 5_000
    max_result_values: PositiveInt = 100_000_000
    max_work_seconds: PositiveFloat = 6 * 3600
