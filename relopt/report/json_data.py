"""Values as strict JSON can hold them."""

import math
from collections.abc import Mapping
from typing import Any


def json_data(value: Any) -> Any:
    """Convert to plain lists, dicts, text and numbers, with None for infinity and NaN."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_data(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
