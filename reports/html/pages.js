// Which tables and charts each page shows.
//
// `whole` gives the parts about the whole run. `own` gives those about one subject, which the
// reader picks among `subjects`. A page is listed if it has any of the views that it `needs`.

const PAGES = [
  { id: "today", title: "Today" },
  { id: "limits", title: "Limits", needs: ["Limits"], whole: () => [table("Limits", { first: 50, printed: Infinity })] },
  { id: "fund", title: "Fund", needs: ["Fund"], subjects: funds, own: fundParts },
  { id: "positions", title: "Positions", needs: ["Positions", "Desks"], subjects: portfolios, own: positionParts, whole: deskParts },
  { id: "stress", title: "Stress", needs: ["Stress tests", "Worst periods"], subjects: portfolios, own: stressParts },
  { id: "capital", title: "Capital", needs: ["Capital", "Desk tests", "Attribution"], whole: capitalParts },
  { id: "exceptions", title: "Exceptions", needs: ["Risk"], whole: () => [exceptionTable({}) ?? card("Exceptions", note("No loss has exceeded its VaR."))] },
  { id: "backtest", title: "Backtest", needs: ["Risk"], subjects: () => [...report.series.keys()], own: backtestParts },
  { id: "credit", title: "Credit", needs: ["Credit risk"], subjects: creditBooks, own: creditParts },
  { id: "notices", title: "Notices", whole: noticeParts },
];

function subtitle(name) {
  const series = report.series.get(name);
  if (!series) return "";
  const [{ unit }] = rowsOf("Risk", { series: name });
  const history = `${digits(series.returns, 0)} returns, ${series.first_date} to ${series.last_date}`;
  if (isShare(name)) return `${history}. Figures are shares of its value.`;
  return `${history}. Gross exposure ${series.exposure}. Figures are in ${unit}.`;
}

function positionParts(series) {
  const where = { series };
  const held = rowsOf("Positions", where);
  const estimator = held.find((row) => row.estimator)?.estimator;
  const [, , , level] = report.series.get(series).headline;
  const terms = ["exposure", "delta", "gamma", "vega", "dv01", "cs01", "price_date", "proxy"];
  terms.push("implied_volatility", "implied_spread");
  const worth = shortMoney(held.reduce((total, row) => total + (row.value ?? 0), 0));
  return [
    table("Positions", {
      where,
      without: ["estimator", ...terms],
      title: `Contributions to 1-day ${levelText(level)} risk${estimator ? ` by ${estimator}` : ""}`,
      note: `Positions: ${digits(held.length, 0)}, with a net value of ${worth}. ${report.views.Positions?.note}`,
    }),
    element("div.columns", {}, table("Risk by desk", { where }), table("Risk by currency", { where })),
    distinct(rowsOf("Risk by label", where).map((row) => row.label)).map((label) =>
      table("Risk by label", { where: { series, label }, title: `Exposure and risk by ${label}`, first: 12 })),
    held.some((row) => row.type) && table("Positions", { where, only: ["position", ...terms], title: "Exposures and sensitivities by position", note: "", first: 10 }),
    table("Key rates", { where, first: 15, bar: "dv01" }),
    table("Aggregation", { where }),
    table("Copulas", { where }),
  ];
}

function deskParts() {
  return [table("Desks"), table("VaR changes"), table("Carry")];
}

function stressParts(series) {
  const inner = { note: "", first: 11 };
  return [
    table("Stress tests", {
      where: { series },
      without: ["kind", "unmoved", "proxied_count"],
      first: 40,
      bar: "pnl",
      hasDetail: (row) => row.pnl !== null,
      detail: ({ book, scenario, unmoved }) => [
        table("Stress by position", { ...inner, where: { series, scenario }, title: "Positions", bar: "pnl" }),
        table("Stress moves", { ...inner, where: { series: book, scenario }, title: "Factors of the book", note: unmoved ? `Not moved: ${unmoved}` : "" }),
      ],
    }),
    table("Worst periods", { where: { series }, bar: "loss", first: 6, printed: 6 }),
  ];
}

function capitalParts() {
  return [
    table("Capital", {
      printed: Infinity,
      isOpen: (row) => row === rowsOf("Capital")[0],
      detail: ({ series }) => [table("Capital periods", { where: { series } }), table("Capital workings", { where: { series } })],
    }),
    table("Desk tests"),
    table("Attribution"),
  ];
}

function exceptionTable(where, first = 30) {
  const part = ({ series, target_date }, dimension, title) =>
    table("Exception drivers", { where: { series, target_date, dimension }, title, note: "", bar: "pnl" });
  return table("Exceptions", {
    where,
    first,
    printed: first,
    title: "Exceptions, newest first",
    marked: (row) => row.new,
    ...("Exception drivers" in report.views && {
      hasDetail: (row) => row.position !== null,
      isOpen: (row) => row.new !== null && rowsOf("Exceptions", { series: row.series })[0] === row && "series" in where,
      detail: (row) => [part(row, "position", "Positions that made it"), part(row, "factor", "Factors that made it")],
    }),
  });
}

function backtestParts(series) {
  const where = { series };
  const backtest = new Backtest(report.series.get(series));
  return [
    table("Risk", {
      where, note: "", without: ["unit", "previous_date", "previous_var", "warnings"],
    }),
    backtest.charts,
    exceptionTable(where, 10),
    backtest.records,
    ...["Stressed VaR", "Fitted models", "Fallbacks", "Left out", "Data quality", "Notices"].map((name) => table(name, { where })),
  ];
}

// The notices are already in the page, by severity and code. This gives them their filter.
function noticeParts() {
  const notices = document.querySelector(".notices");
  const filter = filterBox("Notices", (words) => {
    for (const group of notices.querySelectorAll("details")) {
      const items = [...group.querySelectorAll("li")];
      for (const item of items) {
        const text = `${group.firstElementChild.textContent} ${item.textContent}`.toLowerCase();
        item.hidden = !words.every((word) => text.includes(word));
      }
      group.hidden = items.every((item) => item.hidden);
      group.open ||= words.length > 0;
    }
  });
  notices.querySelector(".heading").append(filter);
  return [table("Data quality")];
}

function creditParts(series) {
  const where = { series };
  const kinds = distinct(rowsOf("Credit contributions", where).map((row) => row.kind));
  return [
    table("Credit books", { where, title: "The book" }),
    creditChart(series),
    table("Credit risk", { where }),
    kinds.map((kind) => table("Credit contributions", { where: { series, kind }, title: `Largest contributions to ES by ${kind}`, first: 10, printed: 10 })),
    table("Credit thresholds", { where, marked: (row) => row.chosen }),
  ];
}
