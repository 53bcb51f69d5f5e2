"""While it is asked whose a column of late charges is, it proves nothing. All figures are invented."""

from tests.months import day, row
from tests.support import write_csv

IN_TIME = day(11, 20)


def bills(customer, carried, paid=IN_TIME):
    """October's 7,526 yen were paid late, and 3% more is 225 yen."""
    october = row(10, 30, customer, 入金日=day(11, 5), 延滞利息=0)
    return october, row(11, 30, customer, 入金日=paid, 延滞利息=carried)


def test_no_bill_that_turns_on_the_answer_is_proved(trial):
    earlier, own = zip(bills("right", 225), bills("left off", 0), bills("too little", 200), strict=True)
    own = (*own, row(11, 30, "other", 入金日=day(11, 20), 延滞利息=0))
    asked = trial(*own, earlier=[earlier])
    assert [bill.status for bill in asked] == ["review", "review", "review", "ok"]
    assert {bill.expected_late_charge for bill in list(asked)[:3]} == {None}
    mapping = write_csv("m.csv", [{"kind": "列", "source": "延滞利息", "field": "前回延滞利息"}])
    answered = trial(*own, earlier=[earlier], mapping=mapping)
    assert [bill.status for bill in answered] == ["ok", "undercharged", "undercharged", "ok"]


def test_it_is_asked_before_any_of_them_is_paid(trial):
    earlier, own = zip(bills("right", 225, ""), bills("left off", 0, ""), strict=True)
    said = [(bill.status, *bill.codes) for bill in trial(*own, earlier=[earlier])]
    assert said == [("review", "guess:items")] * 2


def test_bills_that_show_their_own_charges_settle_it(trial):
    late, in_time = (row(10, 30, str(paid), 入金日=paid, 延滞利息=225) for paid in (day(11, 5), day(10, 20)))
    assert [bill.status for bill in trial(late, in_time)] == ["ok", "overcharged"]
