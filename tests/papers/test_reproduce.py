from relopt import reproduce


def test_the_result_is_what_the_command_gives(cli, tmp_path):
    result = reproduce("information")
    assert cli("reproduce", "information").out == f"{result}\n"
    page = tmp_path / "page.html"
    assert cli("reproduce", "information", "--json", "--html", page).json == result.to_dict()
    assert page.read_text(encoding="utf-8").count("<img") == len(result.figures) == 2
    table = result.to_frame().set_index("item")
    assert (table["printed"].dtype, table["recomputed"].dtype) == (float, float)
    assert table.loc["mean life", "printed"] == 12656
