// The first page: risk by desk against limits, why it moved, who contributes, and the worst stress.

const BRIEF_ROWS = 5;
const MOST_DESKS_UNFOLDED = 9;
const TREE_COLUMNS = ["series", "var", "es", "limit", "used", "limits", "change", "new_exceptions", "light"];
const SERIES_COLUMNS = ["series", "date", "estimator", ...TREE_COLUMNS.slice(1), "trusted", "data", "warnings"];

function portfolios() {
  return [...report.series.values()].filter((each) => each.kind === "portfolio").map((each) => each.name);
}

function grouped(rows, key) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(row[key])) groups.set(row[key], []);
    groups.get(row[key]).push(row);
  }
  return groups;
}

function troubled(row) {
  return row.new_exceptions > 0 || (row.limits ?? "met") !== "met";
}

function drawToday(section) {
  const risk = rowsOf("Risk");
  const books = risk.filter((row) => !isShare(row.series));
  const instruments = risk.filter((row) => isShare(row.series)).sort((a, b) => troubled(b) - troubled(a) || b.var - a.var);
  const beside = section.querySelector(".today");
  const seriesTable = (rows, title, first) => table("Risk", { rows, title, first, only: SERIES_COLUMNS, printed: Infinity });

  if (books.length) {
    const panels = element("div.panels");
    const focus = (name) => panels.replaceChildren(...present(deskPanels(name)));
    beside.prepend(deskTree(books, focus));
    focus(books[0].series);
    section.append(panels);
  } else {
    beside.classList.add("alone");
  }
  section.append(...present([
    seriesTable(instruments, `Instruments: ${instruments[0]?.period} risk, as the share of value lost`, 25),
    table("Credit books"),
    table("Risk", {
      rows: books, title: "Books and desks: models and data", note: "", printed: Infinity,
      only: ["series", "date", "unit", "estimator", "previous_date", "previous_var", "recent_exceptions", "trusted", "data", "warnings"],
    }),
  ]));
  for (const item of section.querySelectorAll("#attention li[data-subject]")) linkAttention(item);
}

function linkAttention(item) {
  const label = item.firstElementChild;
  const link = seriesLink(item.dataset.subject, label.textContent);
  label.replaceChildren(link);
}

// Books open to their desks, and desks to their positions. Choosing a name calls `focus`.
function deskTree(books, focus) {
  const desks = grouped(books, "parent");
  const leaves = rowsOf("Positions").filter((row) => row.series === row.owner).map((row) => ({
    series: row.series, position: row.position, var: row.var, es: row.es,
    ...(["unpriced", "stale"].includes(row.status) && { limits: row.status }),
  }));
  const positions = grouped(leaves, "series");
  const below = new Map(books.map((row) => [row, [...(desks.get(row.series) ?? []), ...(positions.get(row.series) ?? [])]]));
  const hidesTrouble = (row) => (desks.get(row.series) ?? []).some((desk) => troubled(desk) || hidesTrouble(desk));
  const unfolded = (row) => isPrinting() || row.parent === null || books.length <= MOST_DESKS_UNFOLDED || hidesTrouble(row);
  let chosen = books[0];
  const choose = (row) => {
    chosen = row;
    focus(row.series);
    tree.redraw();
  };
  const units = distinct(books.map((row) => row.unit));
  const common = units.length === 1 && units[0] !== "currency" && units[0];
  const tree = table("Risk", {
    rows: desks.get(null),
    only: TREE_COLUMNS,
    title: `${books[0].period} VaR and ES by desk${common ? `, in ${common}` : ""}`,
    note: "The three panels below follow the desk that you choose. A position's figures are its part of its own desk's.",
    printed: Infinity,
    children: (row) => below.get(row) ?? [],
    isOpen: (row) => (desks.has(row.series) ? unfolded(row) : books.length === 1),
    marked: (row) => row === chosen,
    label: (row) => row.position ?? element(
      "button.link",
      { onclick: () => choose(row), title: row.series },
      row.parent === null ? row.series : row.series.slice(row.parent.length + 1),
    ),
    remark: (row, key) => {
      if (key === "var") return !common && row.parent === null && row.unit !== "currency" && row.unit;
      return key === "limit" && row.measure !== "VaR" && row.measure;
    },
  });
  tree.id = "desks";
  return tree;
}

function deskPanels(series) {
  const more = (page) => element("a.aside", { href: address(page, series) }, "All");
  const brief = { first: BRIEF_ROWS, brief: true, note: "" };
  const contributors = rowsOf("Positions", { series }).filter((row) => row.var !== null).sort((a, b) => b.var - a.var);
  const [headline] = report.series.get(series).headline;
  const by = contributors[0]?.estimator;
  const worstPeriods = rowsOf("Worst periods", { series }).sort((a, b) => b.loss - a.loss);
  return [
    whyItMoved(series),
    table("Positions", {
      ...brief, rows: contributors, only: ["position", "var", "var_share"],
      title: `Largest contributors: ${series}${by === headline ? "" : `, by ${by}`}`, aside: more("positions"),
    }),
    table("Stress tests", {
      ...brief, rows: worstOfEachKind(rowsOf("Stress tests", { series })), only: ["scenario", "pnl"], bar: "pnl",
      title: `Worst stress results: ${series}`, aside: more("stress"),
    }) ?? table("Worst periods", {
      ...brief, rows: worstPeriods, only: ["first_date", "horizon", "loss"], bar: "loss",
      title: `Worst periods: ${series}`, aside: more("stress"),
    }),
  ];
}

// History's worst periods overlap each other and the episodes, so only the very worst is named.
function worstOfEachKind(scenarios) {
  const worstPeriod = scenarios.find((row) => row.kind === "worst");
  return scenarios.filter((row) => row.pnl !== null && (row.kind !== "worst" || row === worstPeriod));
}

// A bridge from the earlier VaR to today's, with the last day's split between market and trades.
function whyItMoved(series) {
  const [risk] = rowsOf("Risk", { series });
  const [day] = rowsOf("VaR changes", { series });
  const title = `Why VaR moved: ${series}`;
  const start = risk.previous_var === null ? day : risk;
  if (!start || risk.var === null) return card(title, note("There is no earlier forecast to compare with."));

  const steps = [];
  if (day) {
    const earlier = day.previous_var - start.previous_var;
    const sameDay = start.previous_date === day.previous_date;
    if (!sameDay || Math.abs(earlier) > 5e-4 * Math.abs(day.previous_var)) {
      steps.push([sameDay ? "Restated data or settings" : `Changes up to ${isoDate(day.previous_date)}`, earlier]);
    }
    steps.push(["Market, last day", day.market], ["Trades, last day", day.trades]);
  } else {
    steps.push(["Change", risk.var - start.previous_var]);
  }

  let level = start.previous_var;
  const parts = [
    { label: `VaR on ${isoDate(start.previous_date)}`, from: 0, to: level },
    ...steps.map(([label, change]) => ({ label, change, from: level, to: (level += change) })),
    { label: `VaR on ${isoDate(risk.date)}`, from: 0, to: risk.var },
  ];
  const widest = Math.max(...parts.map((part) => part.to)) || 1;
  const lines = parts.map(({ label, change, from, to }) => {
    const tone = change === undefined ? "plain" : change > 0 ? "adverse" : "offsetting";
    const style = `margin-left: ${(100 * Math.max(0, Math.min(from, to))) / widest}%; width: ${(100 * Math.abs(to - from)) / widest}%`;
    const figure = written(change ?? to, { kind: "money", signed: change !== undefined });
    return element("tr", {}, element("td.left", {}, label), element("td.bridge", {}, element(`i.${tone}`, { style })), element("td", {}, figure));
  });
  return card(title, element("div.scroll", {}, element("table", {}, element("tbody", {}, lines))));
}
