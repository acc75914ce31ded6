import pytest


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Hours,Ohms / A,1,1 / A,2,2 / A,3,4 / B,1,1.5 / B,2,3 / B,3,5",
        "Coupon,Weeks,Ohms / A,1,1 / B,1,1.5 / A,2,2 / B,2,3 / A,3,4 / B,3,5",
        "Hours,Unit 1,Unit 2 / 1,1,1.5 / 2,2,3 / 3,4,5",
        "Unit,1 h,2 h,3 h / A,1,2,4 / B,1.5,3,5",
        "Unit,1,2,3 / A,1,2,4 / B,1.5,3,5",
    ],
)
def test_the_same_wear(read, text):
    wear, _ = read(text)
    assert sorted(zip(wear.system, wear.time, wear.reading, strict=True)) == [
        (0, 1, 1), (0, 2, 2), (0, 3, 4), (1, 1, 1.5), (1, 2, 3), (1, 3, 5),
    ]  # fmt: skip


def test_specimens_measured_to_destruction(read):
    text = "Weeks,Newtons" + "".join(f" / {2 + n // 4},{90.5 - 3 * n}" for n in range(12))
    wear, _ = read(text)
    assert (wear.kind, len(wear.names), wear.rows[0]) == ("wear", 12, 2)
