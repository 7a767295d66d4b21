// A table that sorts, filters and opens its rows. It draws only the rows on show.

const FIRST_ROWS = 20;
const MORE_ROWS = 200;
const PRINTED_ROWS = 60;
const FEWEST_TO_FILTER = 9;
const BARS = new Set(["used", "var_share", "es_share"]);
const LONG_TEXTS = new Set(["text", "reason", "note", "detail", "unmoved", "warnings"]);
const STATUS_TONES = {
  good: ["green", "met", "passed"],
  caution: ["amber", "unchecked", "warning", "fallback", "proxied"],
  bad: ["red", "breached", "failed", "error", "stale", "partial", "unpriced", "new", "restated"],
};

// Options, all of which may be left out:
//   where, rows   the values that the view's rows must have, or the rows themselves
//   only, without which columns to show. Those named in `where`, and empty ones, never are
//   title, note   instead of the view's
//   first         how many rows to show at first; `printed`, how many on paper
//   brief         show those rows alone, with no way to more
//   children      a row's rows, which makes a tree; `isOpen` says which start open
//   detail        what a row opens to; `hasDetail` says which rows have one
//   marked        whether a row stands out; `label`, its first cell's content
//   bar           a column to shade by its size
//   remark        a word to put before a row's figure in a column
//   aside         an element to put beside the title
// Returns null if there is no row.
function table(name, options = {}) {
  const rows = options.rows ?? rowsOf(name, options.where);
  return rows.length ? new Table(report.views[name], rows, options).card : null;
}

class Table {
  constructor(view, rows, options) {
    Object.assign(this, { rows, options, order: null, words: [], opened: new Map(), shown: new Map() });
    const { only, without = [], where = {}, children = () => [] } = options;
    const withChildren = (row) => [row, ...children(row).flatMap(withChildren)];
    const every = rows.flatMap(withChildren);
    const byKey = new Map(view.columns.map((column) => [column.key, column]));
    this.children = children;
    this.texts = new Map();
    this.columns = (only ? only.map((key) => byKey.get(key)) : view.columns).filter(
      ({ key, title }) => title && !(key in where) && !without.includes(key) && every.some((row) => (row[key] ?? null) !== null),
    );
    this.largest = every.reduce((most, row) => Math.max(most, Math.abs(row[options.bar] ?? 0)), 0);
    this.head = element("thead");
    this.body = element("tbody");

    const title = options.title ?? view.title;
    const filter = every.length >= FEWEST_TO_FILTER && !options.brief && filterBox(title, (words) => {
      this.words = words;
      this.draw();
    });
    this.card = card(title, element("div.scroll", {}, element("table", {}, this.head, this.body)), note(options.note ?? view.note));
    this.card.firstChild.append(...present([options.aside, filter]));
    this.card.classList.add("redraws");
    this.card.redraw = () => this.draw();
    this.draw();
  }

  draw() {
    this.head.replaceChildren(element("tr", {}, this.columns.map((column) => this.heading(column))));
    const lines = this.lines(this.rows, 0, null, this.words.length > 0);
    this.body.replaceChildren(...(lines.length ? lines : [this.wide("more", "No row matches.")]));
  }

  // A click sorts, the second the other way, and the third not at all.
  heading(column) {
    const left = LEFT_ALIGNED.has(column.kind);
    const firstWay = left && column.kind !== "date" ? 1 : -1;
    const way = this.order?.key === column.key ? this.order.way : 0;
    const sort = () => {
      this.order = way === -firstWay ? null : { key: column.key, way: way ? -way : firstWay };
      this.draw();
      this.head.querySelectorAll("button")[this.columns.indexOf(column)].focus();
    };
    const sorted = way !== 0 && (way > 0 ? "ascending" : "descending");
    return element(left ? "th.left" : "th", { scope: "col", "aria-sort": sorted, "data-key": column.key }, element("button", { onclick: sort }, column.title));
  }

  sorted(rows) {
    if (!this.order) return rows;
    const { key, way } = this.order;
    const collator = new Intl.Collator("en", { numeric: true });
    const known = (row) => (row[key] ?? null) !== null;
    const compare = ({ [key]: a }, { [key]: b }) => way * (typeof a === "string" ? collator.compare(a, b) : a - b);
    return [...rows.filter(known).sort(compare), ...rows.filter((row) => !known(row))];
  }

  matches(row) {
    if (!this.texts.has(row)) {
      const cells = this.columns.map((column) => written(row[column.key], column, row.series));
      this.texts.set(row, [...cells, row.position ?? ""].join(" ").toLowerCase());
    }
    return this.words.every((word) => this.texts.get(row).includes(word));
  }

  leadsToMatch(row) {
    return this.matches(row) || this.children(row).some((child) => this.leadsToMatch(child));
  }

  lines(rows, depth, parent, filtering) {
    const { first = FIRST_ROWS, printed = PRINTED_ROWS, brief, detail, isOpen } = this.options;
    const kept = this.sorted(filtering ? rows.filter((row) => this.leadsToMatch(row)) : rows);
    const asked = this.shown.get(parent) ?? first;
    const count = isPrinting() && !brief ? Math.max(asked, printed) : asked;
    const lines = kept.slice(0, count).flatMap((row) => {
      const children = this.children(row);
      const hidesMatch = filtering && !this.matches(row);
      const open = hidesMatch || (this.opened.get(row) ?? isOpen?.(row) ?? false);
      const opens = children.length > 0 || (detail && (this.options.hasDetail?.(row) ?? true));
      const line = this.line(row, depth, opens ? open : null);
      if (!(opens && open)) return [line];
      if (children.length) return [line, ...this.lines(children, depth + 1, row, hidesMatch)];
      return [line, this.wide("detail", element("div.columns", {}, detail(row)))];
    });
    if (kept.length > count && !brief) {
      const more = () => {
        this.shown.set(parent, count + MORE_ROWS);
        this.draw();
      };
      const rest = kept.length - count;
      const button = element("button.link", { onclick: more }, `Show ${Math.min(rest, MORE_ROWS)} more`);
      lines.push(this.wide("more", `${digits(count, 0)} of ${digits(kept.length, 0)} rows. `, button));
    }
    return lines;
  }

  // `open` is null for a row that does not open.
  line(row, depth, open) {
    const cells = this.columns.map((column) => this.cell(row, column));
    if (this.options.label) cells[0].replaceChildren(this.options.label(row));
    if (this.options.children || this.options.detail) {
      const toggle = (event) => {
        const place = event.target.closest("tr").sectionRowIndex;
        this.opened.set(row, !open);
        this.draw();
        this.body.rows[place].querySelector(".toggle")?.focus();
      };
      const attributes = { "aria-expanded": String(open), "aria-label": `Open ${cells[0].textContent}`, onclick: toggle };
      cells[0].prepend(open === null ? element("span.toggle") : element("button.toggle", attributes));
      cells[0].style.paddingLeft = `${depth * 14}px`;
    }
    const line = element("tr", {}, cells);
    line.classList.toggle("marked", Boolean(this.options.marked?.(row)));
    line.classList.toggle("leaf", depth > 0 && "position" in row);
    return line;
  }

  cell(row, column) {
    const { key, kind } = column;
    const value = row[key] ?? null;
    const text = key in row ? written(value, column, row.series) : "";
    const cell = element(LEFT_ALIGNED.has(kind) ? "td.left" : "td", { "data-key": key });
    if (kind === "series") cell.append(seriesLink(value, text));
    else if (kind === "status" && value) cell.append(status(value));
    else cell.append(...present([this.remark(row, key), text]));
    cell.classList.toggle("text", kind === "text");
    cell.classList.toggle("long", LONG_TEXTS.has(key));
    const rejected = (kind === "p" && value !== null && value < 0.05) || (["new_exceptions", "unpriced"].includes(key) && value > 0);
    cell.classList.toggle("rejected", rejected);
    if (value && (BARS.has(key) || key === this.options.bar)) {
      const share = Math.min(1, Math.abs(value) / (BARS.has(key) ? 1 : this.largest));
      const adverse = key === "pnl" ? value < 0 : key === "used" && (row.limits ?? row.status) === "breached";
      cell.classList.add("bar", adverse ? "adverse" : key === "pnl" || value < 0 ? "offsetting" : "plain");
      cell.style.setProperty("--share", `${100 * share}%`);
    }
    return cell;
  }

  remark(row, key) {
    const text = this.options.remark?.(row, key);
    return text && element("small", {}, `${text} `);
  }

  wide(kind, ...content) {
    return element(`tr.${kind}`, {}, element("td.left", { colspan: this.columns.length }, content));
  }
}

function status(text) {
  const word = text.split(" ")[0];
  const tone = Object.keys(STATUS_TONES).find((each) => STATUS_TONES[each].includes(word));
  return tone ? element(`span.status.${tone}`, {}, text) : element("span.quiet", {}, text);
}

function seriesLink(name, text = name) {
  if (report.series.has(name)) return element("a", { href: address("backtest", name) }, text);
  return creditBooks().includes(name) ? element("a", { href: address("credit", name) }, text) : text;
}

function creditBooks() {
  return rowsOf("Credit books").map((row) => row.series);
}

function isPrinting() {
  return document.body.classList.contains("printing");
}
