import json

import numpy as np

from relopt.report.json_data import json_data


def test_arrays_and_numbers_with_no_value_become_strict_json():
    data = {1: (np.int64(2), np.True_), "a": np.array([[0.5, np.nan]]), "b": [-np.inf, "inf"]}
    text = json.dumps(json_data(data), allow_nan=False)
    assert text == '{"1": [2, true], "a": [[0.5, null]], "b": [null, "inf"]}'
