import copy
import json
import pickle

from relopt.warning import CodedWarning


def test_a_warning_is_its_sentence_and_keeps_its_code_in_another_process():
    warning = CodedWarning("few-failures", "only 3 units failed")
    assert json.dumps([warning]) == '["only 3 units failed"]'
    for twin in (pickle.loads(pickle.dumps(warning)), copy.deepcopy(warning)):
        assert (twin, twin.code) == ("only 3 units failed", "few-failures")
