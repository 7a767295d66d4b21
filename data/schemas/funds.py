"""The tables of a fund's legal VaR test. Shares and ratios are decimals, so 200% is 2."""

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, PARTIAL, TEXT, alike, table

_TEST = {
    "series": (TEXT, "the fund"),
    "date": DAY,
    "rule": (TEXT, "`sec_18f4` or `ucits`"),
    "test": (TEXT, "`relative` or `absolute`"),
}

FUND_TESTS = table(
    "fund_tests",
    "Each row is one day's test of a fund as it first went out. Shares and ratios are decimals.",
    **_TEST,
    nav=(NUMBER, "the net assets"),
    var=NUMBER,
    var_share=(NUMBER, "`var` over `nav`"),
    reference_var_share=(NUMBER, "the reference's VaR over its own value"),
    ratio=(NUMBER, "the one over the other, to six decimals"),
    limit=(NUMBER, "the most that `ratio`, or in an absolute test `var_share`, may be"),
    utilisation=(NUMBER, "that figure over the limit"),
    **alike("status result", TEXT, "`met`, `breached` or `unchecked`, and the result in words"),
    days_in_breach=(COUNT, "the business days since a breach began, counting its first as 1"),
    overshootings=(COUNT, "how many of the last 250 outcomes were `overshot`"),
    **alike(
        "gross_notional commitment derivatives_exposure",
        NUMBER,
        "the [measures of leverage](funds.md#leverage), over `nav`",
    ),
    tracking_error=(NUMBER, "the annual deviation of the fund's return less the reference's"),
    estimator=TEXT,
    horizon=COUNT,
    holding_method=TEXT,
    level=NUMBER,
    one_day_var=(NUMBER, "the one-day 99% VaR that the next day is tested against"),
    pnl=(NUMBER, "the gain or loss of the day that ends on `date`"),
    overshot=(FLAG, "whether that loss was over the `one_day_var` of the row before"),
    cause=(TEXT, "the positions that lost most in an overshooting"),
    run_id=(TEXT, "the version in which it first went out"),
    partial=PARTIAL,
)
TRACKING_CONTRIBUTIONS = table(
    "tracking_contributions",
    "These are the parts of a fund's tracking error on the last day.",
    **_TEST,
    position=(TEXT, "a security, with what the reference holds of it taken off"),
    **alike("tracking_error share", NUMBER, "its part, and that as a share of the whole"),
)
