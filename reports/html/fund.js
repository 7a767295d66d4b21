// A fund's legal test, for someone who has a minute: the verdict, the year, and what went wrong.

function funds() {
  return distinct(rowsOf("Fund").map((row) => row.series));
}

function fundParts(series) {
  return rowsOf("Fund", { series }).flatMap(({ name }) => {
    const where = { series, name };
    return [
      table("Fund", { where, title: `${name} VaR test` }),
      limitChart(where),
      table("Fund breaches", { where }) ?? card("Breaches", note("There has been none in the last twelve months.")),
      table("Fund overshootings", { where }) ?? card("Overshootings", note("There has been none in the last twelve months.")),
      element("div.columns", {},
        table("Fund disclosure", { where, without: ["from", "to"], brief: true }),
        table("Tracking error", { where, first: 10, printed: 10, bar: "share" })),
      table("Fund days", { where, first: 5, printed: 5 }),
    ];
  });
}

function limitChart(where) {
  const days = rowsOf("Fund days", where).toReversed();
  if (days.length < 2) return null;
  const marked = (row, status) => (row.status === status ? row.utilisation : null);
  const title = "Use of the limit";
  const share = (value) => `${digits(100 * value, 0)}%`;
  const figure = chart({
    label: title,
    height: 260,
    rows: days.map((row) => [new Date(row.date * DAY), row.utilisation, 1, marked(row, "breached"), marked(row, "unchecked")]),
    lines: [
      { label: "Limit used", colour: LINE_COLOURS[0] },
      { label: "Limit", colour: COLOURS.actual, style: { strokePattern: [5, 4] } },
      { label: "Breached", colour: COLOURS.exception, style: dots(3), sparse: true },
      { label: "Unchecked", colour: LINE_COLOURS[1], style: dots(3), sparse: true },
    ],
    describe: (date) => isoDate(date / DAY),
    write: share,
    options: { includeZero: true, axes: { x: DATE_AXIS, y: { axisLabelFormatter: share } } },
  });
  return card(title, figure);
}
