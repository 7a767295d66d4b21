"""The corporate actions that bear on a book."""

from varflow.data.schemas.base import DAY, NUMBER, TEXT, table

CORPORATE_ACTIONS = table(
    "corporate_actions",
    "Each row is a split, rename or spin-off that comes after some of a book's rows.",
    series=TEXT,
    date=(DAY, "the first day on the new terms"),
    symbol=(TEXT, "the share that it happened to, by its present name"),
    action=(TEXT, "`split`, `rename` or `spin_off`"),
    ratio=(NUMBER, "the new shares for each old one"),
    other=(TEXT, "the old name, or the company that was spun off"),
    quantities=(TEXT, "whether those before a split were taken `as_traded`, or as `adjusted`"),
    evidence=(TEXT, "what showed that; null if nothing did"),
    read_on=(DAY, "the day of the last run before the split"),
    read_quantity=(NUMBER, "the gross quantity that this run found"),
)
