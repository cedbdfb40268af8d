"""How to read an uploaded file."""

from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field

from tailcast.specs.base import Name, Spec, distinct, field
from tailcast.specs.data import ReturnType, Unit, Values


class FileOptions(Spec):
    """What a file does not say about itself. Each is needed only where the file leaves it open."""

    # Query parameters arrive as text.
    model_config = ConfigDict(strict=False)

    values: Values | None = field(
        "What the numbers are. Needed unless the header says so, as `Close` or `Return` does.", "prices", None
    )
    unit: Unit | None = field(
        "Unit of the returns, given or made from prices. Default: `percent` for returns written with %, else "
        "`decimal`.",
        "decimal",
        None,
    )
    return_type: ReturnType | None = field(
        "How returns combine. Default: `additive` for returns and `simple` for prices.", "simple", None
    )
    columns: Annotated[list[Annotated[str, Field(min_length=1)]], AfterValidator(distinct)] | None = field(
        "The columns to read, in this order: repeat the parameter, or put commas between the names. `*` is every "
        "column of numbers. Default: the adjusted close or close of a table of quotes, else each that is an asset.",
        ["Close"],
        None,
        min_length=1,
    )
    date_format: Name | None = field(
        "The order of day, month and year (`dmy`, `mdy`, `ymd`); a strptime pattern such as `%d/%m/%Y`; "
        "`excel` or `unix` for serial numbers; or `none` to take the rows as they come, oldest first.",
        "dmy",
        None,
    )
    decimal: Literal[".", ","] | None = field("The decimal mark, for numbers such as 1,234.", ".", None)
    sheet: Name | None = field(
        "The sheet of a workbook, or the file in a zip: its name, or its position from 1.", "Prices", None
    )
    duplicates: Literal["error", "first", "last"] = field(
        "What a date with two different values does: an error, or keep the file's first or last.",
        "error",
        "error",
    )
