// A series' outcomes against the forecasts that the reader chooses, and those forecasts' records.

const SPANS = [["1M", 31], ["3M", 92], ["1Y", 365], ["5Y", 1826], ["All", Infinity]];
const YEAR = 365;
const SHORTEST_SPAN = 7;

function periodText({ horizon, holding_method }) {
  return horizon === 1 ? "1 day" : `${horizon} days, ${holding_method}`;
}

function distinct(values) {
  return [...new Set(values)];
}

class Backtest {
  constructor(series) {
    Object.assign(this, { series, chosen: series.forecasts[0], overlaid: [], span: YEAR, window: null });
    this.charts = element("div");
    this.records = element("div");
    this.draw();
  }

  // The forecasts with the chosen one's level, horizon and rule.
  get rivals() {
    const { level } = this.chosen;
    return this.series.forecasts.filter((each) => each.level === level && periodText(each) === periodText(this.chosen));
  }

  // Takes the forecast with this property, and as much as it can of the present one's others.
  choose(property, value) {
    const properties = [(each) => each.level, periodText, (each) => each.estimator];
    const likeness = (each) => properties.reduce((sum, of) => 2 * sum + (of(each) === of(this.chosen)), 0);
    const fitting = this.series.forecasts.filter((each) => property(each) === value);
    this.chosen = fitting.reduce((best, each) => (likeness(each) > likeness(best) ? each : best));
    this.draw();
  }

  draw() {
    const { level, horizon, holding_method, estimator } = this.chosen;
    const series = this.series.name;
    const focused = this.charts.contains(document.activeElement) && document.activeElement.getAttribute("aria-label");
    discardCharts(this.charts);
    this.charts.replaceChildren(this.chartCard());
    this.records.replaceChildren(...present([
      table("Estimators", {
        where: { series, level, horizon, holding_method },
        without: ["against_root"],
        title: `Estimators at ${levelText(level)} over ${periodText(this.chosen)}`,
        marked: (row) => row.estimator === estimator,
      }),
      table("Estimators", {
        rows: rowsOf("Estimators", { series, level, estimator }).filter((row) => row.horizon > 1),
        without: ["series", "level", "estimator", "rank", "loss_ratio", "in_mcs", "traffic_light"],
        title: `Holding rules against √t, by ${estimator} at ${levelText(level)}`,
        note: "Every day's forecast is tested, by tests that allow for the overlap of the outcomes.",
        marked: (row) => row.horizon === horizon && row.holding_method === holding_method,
        bar: "var",
      }),
    ]));
    redraw(this.charts);
    [...this.charts.querySelectorAll("select")].find((each) => each.getAttribute("aria-label") === focused)?.focus();
  }

  chartCard() {
    const { chosen, series } = this;
    const title = `Outcomes against the ${levelText(chosen.level)} VaR of ${chosen.estimator} over ${periodText(chosen)}`;
    this.days = chosen.end.flatMap((end, day) => (end === null ? [] : [day]));
    if (!this.days.length) return card(title, this.choices(), note("No forecast has an outcome yet."));
    this.ends = [chosen.end[this.days[0]] * DAY, chosen.end[this.days.at(-1)] * DAY];
    this.buttons = SPANS.map(([text, span]) => element("button", { onclick: () => this.zoom(span, null) }, text));
    const step = (text, label, way) => element("button", { "aria-label": label, onclick: () => this.pan(way) }, text);
    const spans = element("div.spans", {}, step("‹", "Earlier", -1), this.buttons, step("›", "Later", 1));
    this.figures = present([this.outcomesChart(title), this.lightChart()]);
    this.markSpan();

    const headline = series.forecasts[0];
    const other = series.forecasts[1];
    const again = "varflow report --output FILE.html --series NAME";
    const limited = !series.inDepth ? `Only this series' headline is charted${series.cut ? `, from ${isoDate(headline.date[0])}` : ""}. For all its forecasts, run ${again}.`
      : other?.date[0] > headline.date[0] ? `Forecasts other than the headline are charted from ${isoDate(other.date[0])}. For all of them, run ${again}.`
      : "";
    return card(
      title,
      element("div.controls", {}, this.choices(), spans),
      this.overlayChoices(),
      this.figures,
      element("p.note.hint", {}, `Drag across a chart to zoom, and double-click to see it all. ${limited}`),
    );
  }

  choices() {
    const { forecasts } = this.series;
    const among = (label, values, property, text = String) =>
      choice(label, distinct(values.map(property)).map((value) => [value, text(value)]), property(this.chosen), (value) => this.choose(property, value));
    return [
      among("Level", [...forecasts].sort((a, b) => a.level - b.level), (each) => each.level, levelText),
      among("Horizon", [...forecasts].sort((a, b) => a.horizon - b.horizon), periodText),
      among("Estimator", this.rivals, (each) => each.estimator),
    ];
  }

  overlayChoices() {
    const toggle = (name) => {
      this.overlaid = this.overlaid.includes(name) ? this.overlaid.filter((each) => each !== name) : [...this.overlaid, name];
      this.draw();
    };
    const buttons = this.rivals.filter((each) => each !== this.chosen).map(({ estimator }) =>
      element("button", { "aria-pressed": String(this.overlaid.includes(estimator)), onclick: () => toggle(estimator) }, estimator));
    return buttons.length > 0 && element("div.overlays", {}, element("span", {}, "Overlay"), buttons);
  }

  // Outcomes stand on the day that they ended, with the VaR that was forecast for them below zero.
  outcomesChart(label) {
    const { chosen, series } = this;
    const below = (forecast, key = "var") => {
      const byDate = new Map(forecast.date.map((date, day) => [date, forecast[key][day]]));
      return chosen.date.map((date) => ((byDate.get(date) ?? null) === null ? null : -byDate.get(date)));
    };
    const flagged = (values, flags) => values.map((value, day) => (flags[day] ? value : null));
    const others = this.overlaid.map((name) => this.rivals.find((each) => each.estimator === name && each !== chosen));
    const lines = present([
      { label: "P&L", colour: COLOURS.outcome, values: chosen.realized, style: { plotter: bars } },
      chosen.actual && { label: "Actual P&L", colour: COLOURS.actual, values: chosen.actual, style: dots(1.2) },
      present([chosen, others]).map((each, i) => (
        { label: `VaR, ${each.estimator}`, colour: LINE_COLOURS[i % LINE_COLOURS.length], values: below(each), isLoss: true }
      )),
      chosen.published_var && {
        label: "VaR as published", colour: COLOURS.published, values: below(chosen, "published_var"), isLoss: true, style: { strokePattern: [4, 3] },
      },
      { label: "Exception", colour: COLOURS.exception, values: flagged(chosen.realized, chosen.exception), style: dots(3.5), sparse: true },
      chosen.actual && {
        label: "Actual exception", colour: LINE_COLOURS[1], values: flagged(chosen.actual, chosen.actual_exception), style: dots(2.5), sparse: true,
      },
    ]);
    return this.timeChart({
      label,
      height: 300,
      lines,
      write: (value, line) => written(line.isLoss ? -value : value, { kind: "amount" }, series.name),
      axis: { axisLabelFormatter: isShare(series.name) ? levelText : shortMoney },
      options: { includeZero: true },
    });
  }

  lightChart() {
    const { count, published_count: published } = this.chosen;
    if (!count?.some((value) => value !== null)) return null;
    const [amber, red] = this.series.zones;
    const most = [...count, ...(published ?? [])].reduce((a, b) => Math.max(a, b ?? 0), red + 1);
    const label = `Exceptions in the last 250 days (amber from ${amber}, red from ${red})`;
    const style = { stepPlot: true, drawGapEdgePoints: true, pointSize: 2 };
    return this.timeChart({
      label,
      height: 115,
      lines: present([
        { label: published ? `${label}, recomputed` : label, colour: COLOURS.actual, values: count, style },
        published && { label: "As published", colour: COLOURS.published, values: published, style },
      ]),
      write: String,
      axis: { ticker: () => [0, amber, red].map((v) => ({ v, label: String(v) })), drawGrid: false, valueRange: [-0.5, most + 1] },
      options: { underlayCallback: zoneBands([amber, red]) },
    });
  }

  timeChart({ axis, options, ...rest }) {
    const { chosen, days } = this;
    const madeOn = new Map(days.map((day) => [chosen.end[day], chosen.date[day]]));
    return chart({
      ...rest,
      rows: days.map((day) => [new Date(chosen.end[day] * DAY), ...rest.lines.map((line) => line.values[day])]),
      describe: (x) => isoDate(x / DAY) + (chosen.horizon > 1 ? `, from ${isoDate(madeOn.get(x / DAY))}` : ""),
      options: {
        ...options,
        dateWindow: this.range(),
        axes: { x: DATE_AXIS, y: { axisLabelWidth: 48, ...axis } },
        zoomCallback: (from, to) => (from <= this.ends[0] && to >= this.ends[1] ? this.zoom(Infinity, null) : this.zoom(null, [from, to])),
      },
    });
  }

  // The dates on show: the last `span` days, or the reader's own `window`, within the record.
  range() {
    const [first, last] = this.ends;
    const wanted = this.window ? this.window[1] - this.window[0] : this.span * DAY;
    const width = Math.max(Math.min(wanted, last - first), SHORTEST_SPAN * DAY);
    const to = Math.min(last, Math.max(this.window?.[1] ?? last, first + width));
    return [to - width, to];
  }

  pan(way) {
    const [from, to] = this.range();
    const shift = (way * (to - from)) / 2;
    this.zoom(null, [from + shift, to + shift]);
  }

  zoom(span, window) {
    Object.assign(this, { span, window });
    this.markSpan();
    for (const { graph } of this.figures) graph?.updateOptions({ dateWindow: this.range() });
  }

  markSpan() {
    this.buttons.forEach((button, i) => button.setAttribute("aria-pressed", String(SPANS[i][1] === this.span)));
  }
}

function redraw(root) {
  for (const each of root.querySelectorAll(".redraws")) each.redraw();
}

// dygraphs listens to the window until it is told to stop.
function discardCharts(root) {
  for (const figure of root.querySelectorAll("figure")) figure.graph?.destroy();
}
