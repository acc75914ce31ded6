def test_age_at_the_start_of_a_study_is_late_entry(read):
    table, _ = read("Hours at start of study,Hours,Status / 0,400,F / 300,600,S / 100,800,F")
    assert list(table.entry) == [0, 300, 100]
