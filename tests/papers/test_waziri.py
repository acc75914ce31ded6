from relopt import reproduce


def test_waziri():
    verdicts = {}
    result = reproduce("waziri")
    for f in result.findings:
        verdicts.setdefault((f.section.split(":")[0], f.item.split(",")[0]), []).append(
            f.verdict in ("reproduced", "explained")
        )
    counts = result.to_dict()["papers"][0]["counts"]
    assert counts == result.counts
    assert (counts["reproduced"], counts["differs"], counts["explained"]) == (33, 67, 70)
    assert "reproduced 33, differs 67, not reproducible 0; explained 70" in str(result)
    assert sum(len(cells) for (_, how), cells in verdicts.items() if how == "stated") == 100
    assert all(all(cells) for (_, how), cells in verdicts.items() if how == "explaining")
    assert [
        column for (column, how), cells in verdicts.items() if how == "stated" and all(cells)
    ] == ["Table 2, r", "Table 2, IA", "Table 2, IR"]
