"""Whether an amount is the consumption tax of another, however that was rounded."""

from reconcile.core.exact import Amount, magnitude

TAX_PERCENTS = (10, 8)


def is_tax_upon(tax: Amount, net: Amount) -> bool:
    return tax > 0 and any(magnitude(net * percent - tax * 100) < 110 for percent in TAX_PERCENTS)


def is_tax_in(tax: Amount, gross: Amount) -> bool:
    return any(magnitude(gross * percent - tax * (100 + percent)) < 100 + percent for percent in TAX_PERCENTS)
