"""The known mistakes. Proved bills, estimated bills and learnt tables all take them from this list."""

from reconcile.audit.causes import lines, periods, prices, totals
from reconcile.audit.causes.mistake import KnownMistake, LearntChange, in_rates

# In the order in which they are listed when nothing else tells them apart.
MISTAKES = [
    KnownMistake("rounding", of_pricing=periods.rounding),
    KnownMistake(
        "proration-missing",
        of_pricing=periods.proration_missing,
        on_learnt_rates=LearntChange(whole_month=True),
    ),
    KnownMistake("proration-undue", of_pricing=periods.proration_undue),
    KnownMistake("split-missing", of_pricing=periods.split_missing),
    KnownMistake("split-by-days", of_pricing=periods.split_by_days),
    KnownMistake("split-swapped", of_pricing=periods.split_swapped),
    KnownMistake("fuel-rounding", of_pricing=prices.fuel_rounding),
    KnownMistake("fuel-month", of_pricing=prices.fuel_month, on_learnt_rates=LearntChange(other_month=True)),
    in_rates("fuel-missing", prices.fuel_missing),
    KnownMistake("fuel-cap", of_pricing=prices.fuel_cap),
    KnownMistake("subsidy-missing", of_pricing=prices.subsidy_missing, of_month=prices.too_little_subsidy),
    KnownMistake("subsidy-undue", of_pricing=prices.subsidy_undue, of_month=prices.too_much_subsidy),
    # Each kind of rule gives these their codes.
    KnownMistake("", of_case=lines.line_mistakes),
    KnownMistake("table", of_pricing=periods.table, on_learnt_rates=LearntChange(any_table=True)),
    KnownMistake("season", of_pricing=periods.season),
    KnownMistake("plan", of_pricing=periods.plan),
    KnownMistake("edition", of_pricing=periods.edition),
    KnownMistake("proration-days", of_pricing=periods.proration_days),
    KnownMistake("meters", of_case=lines.meters),
    KnownMistake("proration-missing", of_case=lines.interruption_ignored),
    KnownMistake("usage", of_total=totals.usage_off_by_one),
    KnownMistake(
        "tax-added", of_total=totals.tax_added, of_month=totals.tax_added_to_all, surcharge=totals.tax_percent
    ),
    KnownMistake("late-price", of_total=totals.late_price, surcharge=totals.late_percent),
    KnownMistake("usage", of_total=totals.other_usage_on_the_row),
    KnownMistake("transposed", of_total=totals.transposed, is_slip=True),
    KnownMistake("contract-max", of_total=lines.other_maximum, is_last_resort=True),
]
